package adminui

import (
	"iter"
	"slices"
	"strings"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/acl"
	"github.com/realmgate/realmgate/internal/engine"
	"github.com/realmgate/realmgate/privilege"
)

type whoPage struct {
	question
	Total   int
	Holders []acl.Holder
	Levels  []level
	Pager   pager
}

// showWho is Policy.WhoCan for one page, since explaining all of 100,000 holders
// would take most of a second.
func showWho(v *visit) error {
	if err := v.need(v.mayAudit()); err != nil {
		return err
	}
	page := whoPage{question: v.question()}
	if page.Asked {
		roles, err := v.admin.Roles()
		if err != nil {
			return err
		}
		policy, priv := v.policy(), privilege.Name(page.Privilege)
		holders := firstOf(v.search(), func(yield func(string) bool) {
			for id := range accountsOf(policy) {
				if policy.Allowed(id, page.Path, priv) {
					if page.Total++; !yield(id) {
						return
					}
				}
			}
		})
		giving := map[string]bool{}
		for _, role := range roles {
			giving[role.ID] = role.Privileges.Has(priv)
		}
		for _, id := range holders.Items {
			page.Holders = append(page.Holders, acl.Holder{User: id, Sources: givingSources(policy.Explain(id, page.Path, priv), giving)})
		}
		page.Pager, page.Levels = v.pager("Search these", holders.Next), descend(page.Path, sourcesOf(page.Holders))
	}
	return v.respond(page.status, "Who", part{"who", page})
}

// accountsOf yields every user and token, in no order.
func accountsOf(policy *acl.Policy) iter.Seq[string] {
	return func(yield func(string) bool) {
		if policy == nil {
			return
		}
		for who := range (*engine.Policy)(policy).Everyone() {
			if !yield(who.Self.Name()) {
				return
			}
		}
	}
}

// firstOf returns a sorted page of ids that come in no order.
func firstOf(q access.Query, ids iter.Seq[string]) (page access.Page[string]) {
	wanted := strings.ToLower(q.Text)
	for id := range ids {
		if id <= q.After || len(page.Items) > q.Limit && id > page.Items[q.Limit] || !strings.Contains(strings.ToLower(id), wanted) {
			continue
		}
		at, _ := slices.BinarySearch(page.Items, id)
		page.Items = slices.Insert(page.Items, at, id)
		page.Items = page.Items[:min(len(page.Items), q.Limit+1)]
	}
	if len(page.Items) > q.Limit {
		page.Items, page.Next = page.Items[:q.Limit], page.Items[q.Limit-1]
	}
	return page
}

// givingSources returns the entries that apply, each with only its giving roles.
func givingSources(answer acl.Explanation, giving map[string]bool) (sources []acl.Source) {
	for _, finding := range answer.Findings {
		for _, trace := range finding.Traces {
			for _, s := range trace.Sources {
				s.Roles = slices.DeleteFunc(slices.Clone(s.Roles), func(role string) bool { return !giving[role] })
				if s.Effect == acl.EffectApplies && len(s.Roles) > 0 {
					sources = append(sources, s)
				}
			}
		}
	}
	return sources
}

// sourcesOf returns each entry once, with how many hold the privilege by it.
func sourcesOf(holders []acl.Holder) (sources []source) {
	places := map[string]int{}
	for _, holder := range holders {
		for _, s := range holder.Sources {
			at, known := places[s.String()]
			if !known {
				at, sources = len(sources), append(sources, source{Source: s})
				places[s.String()] = at
			}
			sources[at].Holders++
		}
	}
	return sources
}
