package openid

import (
	"crypto/sha256"
	"encoding/base32"
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/textfile"
	"github.com/realmgate/realmgate/realm"
	"github.com/realmgate/realmgate/realm/internal/backend"
)

// claims is a map, since a struct would also take "EMAIL" for "email".
type claims map[string]json.RawMessage

func (c claims) has(name string) bool { return c[name] != nil && string(c[name]) != "null" }

// text returns a claim that is a string or a natural number, and else "".
func (c claims) text(name string) string {
	var text string
	if raw := string(c[name]); strings.Trim(raw, "0123456789") == "" {
		return raw
	}
	if json.Unmarshal(c[name], &text) != nil {
		return ""
	}
	return text
}

// isTrue allows for the providers that send a flag as a string.
func (c claims) isTrue(name string) bool { return string(c[name]) == "true" || c.text(name) == "true" }

// claimSources is the ID token's claims, then those of the userinfo.
type claimSources []claims

// with returns the first source that has the claim, or nil.
func (s claimSources) with(name string) claims {
	for _, source := range s {
		if source.has(name) {
			return source
		}
	}
	return nil
}

func (s claimSources) text(name string) string { return s.with(name).text(name) }

func (p *relyingParty) identity(sources claimSources, mustVouch bool) (realm.Identity, error) {
	id := realm.Identity{
		Name:      p.name(sources),
		FirstName: sources.text("given_name"),
		LastName:  sources.text("family_name"),
		Email:     sources.text("email"),
	}
	if id.Name == "" {
		return realm.Identity{}, backend.Refuse("the provider sent no text in the claim %s (see username-claim and scopes)", textfile.Quote(p.nameClaim(sources)))
	}
	// Either source can cast doubt, but can vouch only for the address that it
	// has itself.
	doubted := slices.ContainsFunc(sources, func(c claims) bool { return c.has("email_verified") && !c.isTrue("email_verified") })
	vouched := slices.ContainsFunc(sources, func(c claims) bool { return c.isTrue("email_verified") && c.text("email") == id.Email })
	if (doubted || mustVouch && !vouched) && !p.acceptUnverified {
		if p.usernameClaim == "email" {
			return realm.Identity{}, backend.Refuse("the provider has not verified the address %s (see unverified-email)", textfile.Quote(id.Email))
		}
		id.Email = ""
	}
	var err error
	if id.Groups, err = sources.groups(p.groupsClaim); err != nil {
		return realm.Identity{}, err
	}
	return id, nil
}

func (p *relyingParty) nameClaim(sources claimSources) string {
	if p.usernameClaim == "username" && sources.with("username") == nil {
		return "preferred_username"
	}
	return p.usernameClaim
}

// digestName fits a user's id beside the longest name of a realm.
var digestName = regexp.MustCompile(`^sub~[A-Z2-7]{26}$`)

// name gives a subject that cannot be a user's name one from its digest. So it
// does for a subject that looks like such a name, which would be another's.
func (p *relyingParty) name(sources claimSources) string {
	name := sources.text(p.nameClaim(sources))
	if p.usernameClaim != "sub" || name == "" {
		return name
	}
	if _, err := config.ParseID(name + "@" + p.realmID); err == nil && !digestName.MatchString(name) {
		return name
	}
	digest := sha256.Sum256([]byte(name))
	return "sub~" + base32.StdEncoding.EncodeToString(digest[:])[:26]
}

// groups returns all of them or an error, since a missing group may be the one
// that denies.
func (s claimSources) groups(name string) (groups []string, err error) {
	if name == "" {
		return nil, nil
	}
	source := s.with(name)
	if source == nil {
		for _, source := range s {
			var elsewhere claims
			if json.Unmarshal(source["_claim_names"], &elsewhere) == nil && elsewhere.has(name) {
				return nil, fmt.Errorf("the provider sent a link in place of the claim %s: have it send fewer groups", textfile.Quote(name))
			}
		}
		return nil, nil
	}
	if json.Unmarshal(source[name], &groups) != nil {
		groups = make([]string, 1)
		if json.Unmarshal(source[name], &groups[0]) != nil {
			return nil, fmt.Errorf("the claim %s is neither a string nor a list of strings", textfile.Quote(name))
		}
	}
	return slices.DeleteFunc(groups, func(group string) bool { return group == "" }), nil
}
