package adminui

import (
	"cmp"
	"net/http"
	"slices"
	"strings"

	"github.com/realmgate/realmgate/acl"
	"github.com/realmgate/realmgate/privilege"
)

// question is the form above an answer. Its fields travel in the address.
type question struct {
	User, Path, Privilege string
	Fields                []*field
	Asked                 bool
	status                int
}

func (v *visit) question(first ...*field) question {
	q := question{User: v.param("user"), Privilege: v.param("privilege"), Asked: v.query.Has("privilege"), status: http.StatusOK}
	path := &field{Name: "path", Label: "Path", Kind: text, Required: true, Suggest: "path", Values: one(cmp.Or(v.param("path"), "/"))}
	priv := &field{Name: "privilege", Label: "Privilege", Kind: choice, Required: true, Values: one(q.Privilege),
		Options: optionsOf(words(v.m.Catalog().Privileges().String())...)}
	q.Fields = append(first, priv, path)
	var err error
	if q.Path, err = v.policy().CleanPath(path.Value()); err != nil {
		path.Problem = sentence(err.Error())
	}
	for _, f := range q.Fields {
		if err := f.check(); err != nil && v.query.Has("privilege") {
			f.Problem = err.Error()
		}
		if f.Problem != "" {
			q.Asked, q.status = false, http.StatusBadRequest
		}
	}
	return q
}

// level is one path on the way down, with the entries on it that bear on the answer.
type level struct {
	Path    string
	Pool    string // if it is a pool's, beside the way
	Sources []source
}

// Decides reports whether an entry of the level counts.
func (l level) Decides() bool {
	return slices.ContainsFunc(l.Sources, func(s source) bool { return s.Effect == acl.EffectApplies })
}

type source struct {
	acl.Source
	Holders int // of those listed
}

// descend lays sources out from "/" down to path, with the pools that it is in last.
func descend(path string, sources []source) (levels []level) {
	for _, path := range levelsOf(path) {
		levels = append(levels, level{Path: path})
	}
	for _, s := range sources {
		at := slices.IndexFunc(levels, func(l level) bool { return l.Path == s.Path && l.Pool == s.Pool })
		if at < 0 {
			at, levels = len(levels), append(levels, level{Path: s.Path, Pool: s.Pool})
		}
		levels[at].Sources = append(levels[at].Sources, s)
	}
	return levels
}

type drawing struct {
	User   string
	Levels []level
}

type whyPage struct {
	question
	Allowed  bool
	Verdict  string
	Reasons  []string
	Drawings []drawing // the user's, and a separated token's own
}

// showWhy is for auditors, since an explanation tells of the policy.
func showWhy(v *visit) error {
	if err := v.need(v.mayAudit()); err != nil {
		return err
	}
	page := whyPage{question: v.question(&field{
		Name: "user", Label: "User or token", Kind: text, Required: true, Suggest: "user token", Values: one(cmp.Or(v.param("user"), v.user)),
	})}
	if page.Asked {
		answer := v.policy().Explain(cmp.Or(page.User, v.user), page.Path, privilege.Name(page.Privilege))
		lines := strings.Split(answer.String(), "\n")
		page.Allowed, page.Verdict, page.Reasons = answer.Allowed, lines[0], lines[1:]
		for _, finding := range answer.Findings {
			for _, trace := range finding.Traces {
				var sources []source
				for _, s := range trace.Sources {
					sources = append(sources, source{Source: s})
				}
				page.Drawings = append(page.Drawings, drawing{trace.User, descend(page.Path, sources)})
			}
		}
	}
	return v.respond(page.status, "Why", part{"why", page})
}
