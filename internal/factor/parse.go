package factor

import (
	"encoding/json"
	"errors"
	"slices"
	"strings"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/factor/totp"
	"github.com/realmgate/realmgate/internal/records"
	"github.com/realmgate/realmgate/internal/storename"
	"github.com/realmgate/realmgate/internal/textfile"
	"github.com/realmgate/realmgate/tfa"
)

// ParseFile reads priv/tfa.cfg in either of its forms. Pass nil if it is missing;
// a blank file counts as missing too, since it has most likely lost its content.
// Errors are *config.ParseError.
func ParseFile(data []byte) (*File, error) {
	p, err := parse(data)
	if err != nil {
		return nil, err
	}
	const tail = "}}"
	empty := formatObject(append(p.extra, node{name: "users", text: "{}"}))
	head := strings.Join(append(p.comments, strings.TrimSuffix(empty, tail)), "\n")
	return &File{p.warnings, strings.TrimLeft(p.text, jsonSpace) != "", records.New(&layout, head, tail+"\n", p.users)}, nil
}

func parse(data []byte) (p parser, _ error) {
	doc, err := textfile.DecodeJSON(storename.Factors, data)
	if err != nil {
		return p, err
	}
	text := strings.TrimLeft(doc.Text, jsonSpace)
	p = parser{text: doc.Text, users: map[string]entry{}, comments: doc.Comments}
	if !strings.HasPrefix(text, "{") {
		p.lines()
	} else if err := json.Unmarshal([]byte(doc.Text), new(struct{})); err != nil {
		return p, locate(doc, err)
	} else {
		p.top(node{text: strings.TrimRight(text, jsonSpace), offset: len(doc.Text) - len(text)})
	}
	return p, p.err
}

// locate drops the decoder's own words, which may quote a piece of a secret.
func locate(doc textfile.JSON, err error) error {
	err = doc.Locate(err)
	if located, ok := errors.AsType[*textfile.Error](err); ok {
		located.Cause = "the JSON is malformed"
	}
	return err
}

// parser keeps its first error, so that the walk needs no checks.
type parser struct {
	text string
	err  error

	users    map[string]entry
	comments []string
	extra    []node
	warnings []config.Warning

	counted, breaks int // line breaks before the offset last asked about
}

func (p *parser) line(n node) int {
	if n.offset >= p.counted {
		p.breaks += strings.Count(p.text[p.counted:n.offset], "\n")
	} else {
		p.breaks -= strings.Count(p.text[n.offset:p.counted], "\n")
	}
	p.counted = n.offset
	return p.breaks + 1
}

func (p *parser) fail(n node, cause string) {
	if p.err == nil {
		p.err = &textfile.Error{File: storename.Factors, Line: p.line(n), Cause: cause}
	}
}

func (p *parser) warn(line int, message string) {
	p.warnings = append(p.warnings, config.Warning{File: storename.Factors, Line: line, Message: message})
}

func (p *parser) keep(extra *[]node, n node) {
	p.warn(p.line(n), "unknown key "+textfile.Quote(n.name))
	*extra = append(*extra, n)
}

// inside returns the children of an object or a list; null has none.
func (p *parser) inside(n node, opening byte) []node {
	if n.text[0] == opening {
		return n.children()
	}
	if n.text != "null" {
		p.fail(n, "expected a value that starts with "+string(opening))
	}
	return nil
}

// members refuses a repeated key, whose second value would hide the first.
func (p *parser) members(n node, canonical func(string) string) []node {
	members, seen := p.inside(n, '{'), map[string]bool{}
	for _, member := range members {
		name := canonical(member.name)
		if seen[name] {
			p.fail(member, textfile.Quote(member.name)+" is given twice")
		}
		seen[name] = true
	}
	return members
}

func fold(key string) string { return strings.ToLower(textfile.Trim(key)) }

func read[T any](p *parser, n node, into *T) {
	if json.Unmarshal([]byte(n.text), into) != nil {
		p.fail(n, textfile.Quote(n.name)+" holds the wrong kind of value")
	}
}

func (p *parser) flag(n node) bool {
	on, err := textfile.Flag(strings.Trim(n.text, `"`))
	if err != nil || n.text == `""` {
		p.fail(n, textfile.Quote(n.name)+" must be true or false")
	}
	return on
}

func (p *parser) top(root node) {
	hasUsers := false
	for _, n := range p.members(root, fold) {
		switch fold(n.name) {
		case "users":
			hasUsers = true
			for _, user := range p.members(n, textfile.Trim) {
				if err := checkUser(textfile.Trim(user.name)); err != nil {
					p.fail(user, err.Error())
				}
				p.users[textfile.Trim(user.name)] = p.entry(user)
			}
		case "u2f", "webauthn": // Proxmox's own copy of the site's settings
			p.extra = append(p.extra, n)
		default:
			p.keep(&p.extra, n)
		}
	}
	if !hasUsers && len(p.warnings) > 0 {
		p.fail(root, `there is an unknown key and no "users"`)
	}
}

// checkUser catches an entry that would protect nobody.
func checkUser(user string) error {
	if strings.LastIndexByte(user, '@') < 1 {
		return errors.New("expected a user as name@realm")
	}
	return nil
}

func (p *parser) entry(user node) entry {
	var e entry
	for _, n := range p.members(user, fold) {
		switch name := fold(n.name); {
		case n.text == "null":
		case slices.Contains(listKinds, tfa.Kind(name)):
			for _, child := range p.inside(n, '[') {
				e.items = append(e.items, p.item(tfa.Kind(name), child))
			}
		case name == "recovery":
			e.recovery = p.recovery(n)
		case name == "totp-locked":
			e.totpLocked = p.flag(n)
		case name == "tfa-locked-until":
			read(p, n, &e.blockedUntil)
		default:
			p.keep(&e.extra, n)
		}
	}
	return e
}

func (p *parser) item(kind tfa.Kind, object node) item {
	it := item{kind: kind, enabled: true}
	for _, n := range p.members(object, fold) {
		switch fold(n.name) {
		case "id":
			read(p, n, &it.id)
		case "description":
			read(p, n, &it.description)
		case "created":
			read(p, n, &it.created)
		case "enable":
			it.enabled = p.flag(n)
		case "entry":
			it.record = n.text
			if err := it.decode(); errors.Is(err, totp.ErrAlgorithm) || errors.Is(err, errKeyType) {
				p.warn(p.line(n), err.Error())
			} else if err != nil {
				p.fail(n, err.Error())
			}
		default:
			p.keep(&it.extra, n)
		}
	}
	if it.id == "" || it.record == "" {
		p.fail(object, `a factor needs an "id" and an "entry"`)
	}
	return it
}

func (p *parser) recovery(object node) *recovery {
	r := &recovery{}
	for _, n := range p.members(object, fold) {
		switch fold(n.name) {
		case "secret":
			read(p, n, &r.secret)
		case "entries":
			read(p, n, &r.digests)
		case "created":
			read(p, n, &r.created)
		default:
			p.keep(&r.extra, n)
		}
	}
	if r.secret == "" {
		p.fail(object, `recovery keys need a "secret"`)
	}
	return r
}
