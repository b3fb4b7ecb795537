package config

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/internal/realmkeys"
	"github.com/realmgate/realmgate/internal/storename"
	"github.com/realmgate/realmgate/internal/textfile"
)

var errBackupServer = errors.New("this is Proxmox Backup Server's domains.cfg, which has another format than Proxmox VE's")

// ParseRealms reads domains.cfg. ownTypes are the program's own realm types,
// whose sections draw no warnings. An error is a *ParseError.
func ParseRealms(data []byte, ownTypes ...string) (*Realms, error) {
	text, err := textfile.Decode(storename.Realms, data)
	if err != nil {
		return nil, err
	}
	p := realmsParser{ownTypes: ownTypes, seen: map[string]int{}}
	for number, line := range textfile.Lines(text) {
		p.line = number
		if err := p.parseLine(line); err != nil {
			return nil, &ParseError{File: storename.Realms, Line: number, Cause: err.Error()}
		}
	}
	p.trailing = p.comments
	for _, builtin := range [][2]string{{"pam", "Linux PAM standard authentication"}, {"pve", "Proxmox VE authentication server"}} {
		if id := builtin[0]; p.seen[id] == 0 {
			p.List = append(p.List, Realm{ID: id, Type: id, Settings: map[string]string{"comment": builtin[1]}})
		}
	}
	return &p.Realms, nil
}

type realmsParser struct {
	Realms
	ownTypes   []string
	line       int
	seen       map[string]int // the line of each realm
	comments   []string       // waiting for the line that they precede
	hasDefault bool
}

func (p *realmsParser) warn(format string, args ...any) {
	p.Warnings = append(p.Warnings, Warning{File: storename.Realms, Line: p.line, Message: fmt.Sprintf(format, args...)})
}

func (p *realmsParser) knowsType(name string) bool {
	return slices.Contains(realmkeys.Types, name) || slices.Contains(p.ownTypes, name)
}

func (p *realmsParser) parseLine(raw string) error {
	line := textfile.Trim(raw)
	if textfile.IsComment(line) {
		p.comments = append(p.comments, line)
		return nil
	}
	// At the margin, it may instead be the header of a realm of that type.
	if name, ok := strings.CutPrefix(line, requiresMark); ok && len(p.List) > 0 && (!strings.HasPrefix(raw, line) || isKey(textfile.Trim(name))) {
		return p.parseRequirement(p.List[len(p.List)-1], textfile.Trim(name))
	}
	defer func() { p.comments = nil }()
	// A key has no colon, so headers need neither a blank line nor the margin.
	if before, id, ok := strings.Cut(line, ":"); ok {
		realmType := strings.ToLower(textfile.Trim(before))
		atMargin := strings.HasPrefix(raw, line)
		if p.knowsType(realmType) || realmType == "pbs" || !isKey(realmType) && atMargin && names.Plain("", realmType) == nil {
			return p.parseHeader(realmType, textfile.Trim(id))
		}
	}
	key, value := line, ""
	if at := strings.IndexFunc(line, textfile.IsSpace); at >= 0 {
		key, value = line[:at], textfile.Trim(line[at:])
	}
	if len(p.List) == 0 || names.Plain("", key) != nil {
		// The line is not quoted: it may hold a client secret.
		return errors.New(`expected a header "type: realm", or "key value" below one`)
	}
	return p.parseSetting(&p.List[len(p.List)-1], strings.ToLower(key), value)
}

func isKey(name string) bool {
	return slices.ContainsFunc(realmkeys.All, func(k realmkeys.Key) bool { return k.Name == name })
}

// parseRequirement keeps nothing: Format derives these lines from the settings.
func (p *realmsParser) parseRequirement(realm Realm, name string) error {
	if _, known := realmkeys.Find(realm.Type, name); !known {
		return fmt.Errorf("realm %s requires the setting %s, which this version does not have", realm.ID, textfile.Quote(name))
	}
	return nil
}

func (p *realmsParser) parseHeader(realmType, id string) error {
	if realmType == "pbs" {
		return errBackupServer
	}
	if err := names.Realm(id); err != nil {
		return err
	}
	builtin := func(s string) bool { return s == "pam" || s == "pve" }
	switch {
	case p.seen[id] != 0:
		return fmt.Errorf("realm %s is also defined on line %d", id, p.seen[id])
	case builtin(id) && realmType != id:
		return fmt.Errorf("realm %s must have the type %[1]s", id)
	case builtin(realmType) && realmType != id:
		return fmt.Errorf("only the realm %s can have the type %[1]s: another would share its passwords", realmType)
	case !p.knowsType(realmType):
		p.warn("realm %s has the unknown type %s%s", id, realmType, names.DidYouMean(realmType, slices.Values(realmkeys.Types)))
	}
	p.seen[id] = p.line
	p.List = append(p.List, Realm{ID: id, Type: realmType, Settings: map[string]string{}, Line: p.line, above: p.comments})
	return nil
}

func (p *realmsParser) parseSetting(realm *Realm, name, value string) error {
	if key, known := realmkeys.Find(realm.Type, name); known {
		switch normal, err := key.Normalize(value); {
		case err == nil:
			value = normal
		case slices.Contains(key.Later, realm.Type): // the first release opens such a file
			p.warn("%v", err)
		default:
			return err
		}
	} else if slices.Contains(realmkeys.Types, realm.Type) {
		if name == "base-dn" || name == "user-attr" || name == "bind-dn" {
			return fmt.Errorf("%s: %w", name, errBackupServer)
		}
		p.warn("a realm of type %s has no setting %s", realm.Type, name)
	}
	if name == "comment" {
		value = textfile.Unescape(value)
	}
	if earlier, twice := realm.Settings[name]; twice && earlier != value {
		return fmt.Errorf("realm %s has two different values for %s", realm.ID, name)
	}
	realm.Settings[name] = value
	if name == "default" && value == "1" {
		if p.hasDefault {
			p.warn("more than one realm is the default; the first counts")
		}
		p.hasDefault = true
	}
	if p.comments != nil {
		if realm.inside == nil {
			realm.inside = map[string][]string{}
		}
		realm.inside[name] = append(realm.inside[name], p.comments...)
	}
	return nil
}
