package ldap

import (
	"cmp"
	"context"
	"regexp"
	"strings"

	goldap "github.com/go-ldap/ldap/v3"
)

// schema maps each of an attribute type's names, and its OID, to its first name.
// All are in lower case.
type schema map[string]string

// standardSchema is for what every server agrees on, even one that hides its
// schema.
var standardSchema = func() schema {
	s := schema{}
	for _, names := range []string{
		"uid userid 0.9.2342.19200300.100.1.1", "mail rfc822mailbox 0.9.2342.19200300.100.1.3",
		"dc domaincomponent 0.9.2342.19200300.100.1.25", "cn commonname 2.5.4.3", "sn surname 2.5.4.4",
		"c countryname 2.5.4.6", "l localityname 2.5.4.7", "st stateorprovincename 2.5.4.8", "street streetaddress 2.5.4.9",
		"o organizationname 2.5.4.10", "ou organizationalunitname 2.5.4.11", "givenname gn 2.5.4.42",
		"samaccountname 1.2.840.113556.1.4.221", "userprincipalname 1.2.840.113556.1.4.656",
		"accountexpires 1.2.840.113556.1.4.159", "shadowexpire 1.3.6.1.1.1.1.10",
	} {
		s.add(strings.Fields(names))
	}
	return s
}()

func (s schema) add(names []string) {
	for _, name := range names {
		s[name] = names[0]
	}
}

// key is the same for all names of one attribute (RFC 4512, 2.5).
func (s schema) key(attribute string) string {
	name, options, hasOptions := strings.Cut(strings.ToLower(attribute), ";")
	name = cmp.Or(s[name], name)
	if name = cmp.Or(standardSchema[name], name); hasOptions {
		return name + ";" + options
	}
	return name
}

var typeDefinition = regexp.MustCompile(`^\(\s*(\S+)\s+name\s+('[^']*'|\([^)]*\))`)

// readSchema leaves c.schema empty if the server will not show it.
func (c *conn) readSchema(ctx context.Context) error {
	c.schema = schema{}
	places, err := c.readIfShown(ctx, "", anyEntry, "subschemaSubentry")
	if len(places) == 0 {
		return err
	}
	definitions, err := c.readIfShown(ctx, places[0], "(objectClass=subschema)", "attributeTypes")
	for _, definition := range definitions {
		if match := typeDefinition.FindStringSubmatch(strings.ToLower(definition)); match != nil {
			c.schema.add(append(strings.FieldsFunc(match[2], func(r rune) bool { return strings.ContainsRune("(') ", r) }), match[1]))
		}
	}
	return err
}

// respell gives each entry its attributes under the names that were asked for:
// a server answers a request for "userid" with "uid". The schema is large, so it
// is read only when an answer calls for it.
func (c *conn) respell(ctx context.Context, entries []*goldap.Entry, asked []string) error {
	byKey := map[string][]string{}
	for _, name := range asked {
		byKey[c.schema.key(name)] = append(byKey[c.schema.key(name)], name)
	}
	for i, entry := range entries {
		all := entry.Attributes
		for _, attribute := range entry.Attributes {
			names := byKey[c.schema.key(attribute.Name)]
			if names == nil && c.schema == nil {
				if err := c.readSchema(ctx); err != nil {
					return err
				}
				return c.respell(ctx, entries[i:], asked)
			}
			for _, name := range names {
				if !strings.EqualFold(name, attribute.Name) {
					all = append(all, &goldap.EntryAttribute{Name: name, Values: attribute.Values})
				}
			}
		}
		entry.Attributes = all
	}
	return nil
}
