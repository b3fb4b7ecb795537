package ldap

import (
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	goldap "github.com/go-ldap/ldap/v3"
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
			part.Value = fold(part.Value)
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

// fold gives the same text for just those that strings.EqualFold calls equal.
// strings.ToLower would also join "İ" with "i", which are two people's names.
func fold(s string) string {
	if !utf8.ValidString(s) {
		return s
	}
	return strings.Map(func(r rune) rune {
		least := r
		for other := unicode.SimpleFold(r); other != r; other = unicode.SimpleFold(other) {
			least = min(least, other)
		}
		return least
	}, s)
}
