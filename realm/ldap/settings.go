package ldap

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"regexp"
	"strings"

	goldap "github.com/go-ldap/ldap/v3"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/realmkeys"
	"github.com/realmgate/realmgate/internal/textfile"
	"github.com/realmgate/realmgate/realm/internal/backend"
)

const (
	modePlain    = "ldap"
	modeTLS      = "ldaps"
	modeStartTLS = "ldap+starttls"

	// authentik's outpost reads only the last class of a filter.
	defaultUserClasses  = "inetorgperson, posixaccount, person, user"
	defaultGroupClasses = "groupOfNames, groupOfUniqueNames, univentionGroup, ipausergroup, group"
)

var (
	hostPattern      = regexp.MustCompile(`^[A-Za-z0-9_][A-Za-z0-9._-]*$`)
	attributePattern = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._;-]*$`)
)

// settings is a section of domains.cfg, checked and with its defaults.
type settings struct {
	id      string
	domain  string   // of an "ad" realm only
	servers []string // host:port
	mode    string
	tls     tlsSettings

	globalCatalog bool // the port is that of a whole forest

	bindDN, baseDN, groupDN string
	userAttr, groupNameAttr string
	fieldAttrs              map[string]string // by user field
	caseSensitive           bool

	// Filters, in parentheses. The first two may be empty.
	filter, groupFilter       string
	userClasses, groupClasses string

	posixGroups, nestedGroups, primaryGroups, accountControl bool
}

func (s *settings) isAD() bool { return s.domain != "" }

func parseSettings(realmType string, raw config.Realm) (settings, error) {
	r, err := backend.Settings(realmType, raw)
	if err != nil {
		return settings{}, err
	}
	var faults []error
	get := func(key string, parse func(string) (string, error)) string {
		if r.Settings[key] == "" {
			return ""
		}
		value, err := parse(r.Settings[key])
		if err != nil {
			faults = append(faults, fmt.Errorf("%s: %w", key, err))
		}
		return value
	}
	s := settings{
		id:             r.ID,
		domain:         get("domain", parseHost),
		mode:           r.Settings["mode"],
		globalCatalog:  r.Settings["port"] == "3268" || r.Settings["port"] == "3269",
		bindDN:         unquoteDN(r.Settings["bind_dn"]), // Active Directory also takes names that are no DN
		baseDN:         get("base_dn", parseBase),
		groupDN:        get("group_dn", parseBase),
		userAttr:       cmp.Or(get("user_attr", parseAttribute), "sAMAccountName"),
		groupNameAttr:  get("group_name_attr", parseAttribute),
		caseSensitive:  r.Flag("case-sensitive", true),
		filter:         get("filter", parseFilter),
		groupFilter:    get("group_filter", parseFilter),
		userClasses:    classFilter(r.Settings["user_classes"], defaultUserClasses),
		groupClasses:   classFilter(r.Settings["group_classes"], defaultGroupClasses),
		posixGroups:    r.Flag("posix-groups", false),
		nestedGroups:   r.Flag("nested-groups", false),
		primaryGroups:  r.Flag("primary-groups", false),
		accountControl: r.Flag("account-control", false),
	}
	if s.posixGroups {
		s.groupClasses = "(|" + equals("objectClass", "posixGroup") + strings.TrimPrefix(s.groupClasses, "(|")
	}
	if s.mode == "" {
		s.mode = modePlain
		if r.Flag("secure", false) {
			s.mode = modeTLS
		}
	}
	port := "389"
	if s.mode == modeTLS {
		port = "636"
	}
	for _, key := range []string{"server1", "server2"} {
		if host := get(key, parseHost); host != "" {
			s.servers = append(s.servers, net.JoinHostPort(host, cmp.Or(r.Settings["port"], port)))
		}
	}
	var tlsErr, fieldsErr error
	s.tls, tlsErr = parseTLS(r)
	s.fieldAttrs, fieldsErr = parseFieldAttrs(r.Settings["sync_attributes"])
	return s, errors.Join(append(faults, tlsErr, fieldsErr)...)
}

func parseHost(text string) (string, error) {
	if addr, err := netip.ParseAddr(strings.Trim(text, "[]")); err == nil {
		return addr.String(), nil
	}
	if !hostPattern.MatchString(text) {
		return "", fmt.Errorf("%s is not a host name or address; a port goes in port, a scheme in mode", textfile.Quote(text))
	}
	return text, nil
}

func parseAttribute(text string) (string, error) {
	if !attributePattern.MatchString(text) {
		return "", fmt.Errorf("%s is not the name of an attribute", textfile.Quote(text))
	}
	return text, nil
}

func parseBase(text string) (string, error) {
	dn := unquoteDN(text)
	if _, err := goldap.ParseDN(dn); err != nil {
		return "", fmt.Errorf("%s is not a DN: %w", textfile.Quote(text), backend.Printable(err))
	}
	return dn, nil
}

// parseFilter makes sure of one whole filter, which cannot undo what it is
// joined with.
func parseFilter(text string) (string, error) {
	if !strings.HasPrefix(text, "(") {
		text = "(" + text + ")"
	}
	if _, err := goldap.CompileFilter(text); err != nil {
		return "", fmt.Errorf("%s is not a filter: %w", textfile.Quote(text), backend.Printable(err))
	}
	return text, nil
}

func parseFieldAttrs(text string) (map[string]string, error) {
	attrs, err := realmkeys.Pairs(text, realmkeys.UserFields...)
	if err != nil {
		return nil, fmt.Errorf("sync_attributes: %w", err)
	}
	for _, field := range realmkeys.UserFields {
		if attrs[field], err = parseAttribute(cmp.Or(attrs[field], field)); err != nil {
			return nil, fmt.Errorf("sync_attributes: %w", err)
		}
	}
	return attrs, nil
}

func classFilter(list, fallback string) string {
	classes := textfile.List(list)
	if classes == nil {
		classes = textfile.List(fallback)
	}
	for i, class := range classes {
		classes[i] = equals("objectClass", class)
	}
	return "(|" + strings.Join(classes, "") + ")"
}

// equals is the only way that a value gets into a filter.
func equals(attribute, value string) string {
	return "(" + attribute + "=" + goldap.EscapeFilter(value) + ")"
}

// both joins filters. second may be empty, or several in a row.
func both(first, second string) string {
	if second == "" {
		return first
	}
	return "(&" + first + second + ")"
}
