package ldap

import (
	"net/url"
	"regexp"
	"strings"
	"unicode"

	goldap "github.com/go-ldap/ldap/v3"
	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"

	"github.com/realmgate/realmgate/internal/names"
)

var (
	// An escape is matched too, so that an escaped "=" starts no value.
	escapeOrQuoted = regexp.MustCompile(`\\.|= *"(?:[^"\\]|\\.)*"`)
	// What RFC 4514 wants escaped within a value, and what already is.
	escapeOrSpecial = regexp.MustCompile(`\\.|[,+;<>]|^[ #]| $`)
)

// unquoteDN turns the older CN="Doe, Jo" into CN=Doe\, Jo, the only form that
// every server and go-ldap read.
func unquoteDN(dn string) string {
	if !strings.Contains(dn, `"`) {
		return dn
	}
	return escapeOrQuoted.ReplaceAllStringFunc(dn, func(match string) string {
		if match[0] == '\\' {
			return match
		}
		value := match[strings.IndexByte(match, '"')+1 : len(match)-1]
		return "=" + escapeOrSpecial.ReplaceAllStringFunc(value, func(special string) string {
			if special[0] == '\\' {
				return special
			}
			return `\` + special
		})
	})
}

// dnKey is the same for all spellings of a DN: in any case, with any escapes,
// with or without spaces around the separators. It is empty if dn is malformed.
func dnKey(dn string) string {
	parsed, err := goldap.ParseDN(unquoteDN(dn))
	if err != nil {
		return ""
	}
	for _, rdn := range parsed.RDNs {
		for _, part := range rdn.Attributes {
			part.Value = names.Fold(part.Value)
		}
	}
	return parsed.String()
}

// firstValue returns "Jo" for CN=Jo,DC=x, and "" if dn is malformed.
func firstValue(dn string) string {
	parsed, err := goldap.ParseDN(unquoteDN(dn))
	if err != nil || len(parsed.RDNs) == 0 {
		return ""
	}
	return parsed.RDNs[0].Attributes[0].Value
}

// looseKey is the same for all DNs that a server may take for one (RFC 4512 and
// 4518), and for some that it does not. It is empty if dn is malformed.
func looseKey(dn string) string {
	parsed, err := goldap.ParseDN(unquoteDN(dn))
	if err != nil {
		return ""
	}
	for _, rdn := range parsed.RDNs {
		for _, part := range rdn.Attributes {
			// Types that are not standard are all alike: any may be another's alias.
			part.Type, part.Value = standardSchema[strings.TrimPrefix(strings.ToLower(part.Type), "oid.")], prepare(part.Value)
		}
	}
	return parsed.String()
}

// prepare is RFC 4518's preparation of a value whose case does not count.
func prepare(value string) string {
	value = strings.Map(func(r rune) rune {
		switch {
		case unicode.IsSpace(r):
			return ' '
		case unicode.In(r, unicode.Cc, unicode.Cf, unicode.Variation_Selector) || strings.ContainsRune("\u034f\u1806\ufffc", r):
			return -1
		}
		return r
	}, value)
	return squeeze(norm.NFKC.String(cases.Fold().String(norm.NFKC.String(value))))
}

// squeeze drops the spaces that count in no comparison.
func squeeze(value string) string {
	return strings.Join(strings.FieldsFunc(value, func(r rune) bool { return r == ' ' }), " ")
}

var adPartition = regexp.MustCompile(`(?i)^((cn=schema,)?cn=configuration|dc=domaindnszones|dc=forestdnszones)(,dc=[^,]+)+$`)

// isADPartition reports a reference that Active Directory adds to every search
// of a whole domain, and that leads to no users.
func isADPartition(reference string) bool {
	u, err := url.Parse(reference)
	return err == nil && adPartition.MatchString(strings.TrimPrefix(u.Path, "/"))
}
