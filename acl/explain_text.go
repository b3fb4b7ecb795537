package acl

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/internal/textfile"
)

// String returns plain sentences, one on each line. Their wording may change;
// programs should read the fields.
func (e Explanation) String() string {
	user := shown(e.User)
	var lines []string
	for i, f := range e.Findings {
		if i > 0 && len(f.Traces) == 0 && f.Reason != ReasonNotSelf {
			lines = append(lines, sentence(f.Detail))
			continue
		}
		lines = append(lines, f.sentences(user)...)
	}
	if len(lines) == 0 {
		lines = []string{e.standing(user)}
	}
	if e.Allowed {
		return "Allowed: " + strings.Join(lines, "\n")
	}
	return "Denied: " + strings.Join(lines, "\n")
}

func (e Explanation) standing(user string) string {
	owner := user
	if names.IsToken(e.User) {
		owner = "the user of " + user
	}
	switch e.Reason {
	case ReasonRoot:
		return user + " passes every check."
	case ReasonUnknownUser:
		return "there is no user or token " + user + "."
	case ReasonUserDisabled:
		return owner + " is disabled."
	case ReasonUserExpired:
		return owner + " has expired."
	case ReasonTokenExpired:
		return "the token " + user + " has expired."
	}
	return "no policy is in force."
}

func (f Finding) sentences(user string) (lines []string) {
	switch {
	case f.Reason == ReasonNotSelf:
		return []string{user + ` is not the user that the parameter "userid" names.`}
	case len(f.Traces) == 0:
		return []string{f.Detail + "."}
	case f.Reason.allows():
		lines = append(lines, user+" holds "+f.Privileges.String()+" on "+f.Path+".")
	case f.Any && f.Privileges.Len() > 1:
		lines = append(lines, user+" holds none of "+f.Privileges.String()+" on "+f.Path+".")
	default:
		lines = append(lines, user+" lacks "+f.Privileges.String()+" on "+f.Path+".")
	}
	if len(f.Traces) > 1 {
		lines = append(lines, separation(f.Traces[0], f.Traces[1]))
	} else if owner := shown(f.Traces[0].User); owner != user {
		lines = append(lines, "The token holds what its user "+owner+" holds.")
	}
	for _, t := range f.Traces {
		lines = append(lines, t.sentences()...)
	}
	if f.Detail != "" {
		lines = append(lines, sentence(f.Detail))
	}
	return lines
}

func separation(user, token Trace) string {
	const start = "The token has privilege separation"
	needsOwn := "needs its own entry for " + token.Missing.String()
	userLacks := "its user " + shown(user.User) + " lacks " + user.Missing.String()
	switch {
	case user.Missing.Len() > 0 && token.Missing.Len() > 0:
		return start + ", so it " + needsOwn + "; and " + userLacks + " too."
	case user.Missing.Len() > 0:
		return "A token never holds more than its user, and " + userLacks + "."
	case token.Missing.Len() > 0:
		return start + ", so it " + needsOwn + "."
	}
	return start + ", and both it and its user hold that."
}

func (t Trace) sentences() (lines []string) {
	if t.Reason == ReasonRoot {
		return []string{t.User + " holds every privilege everywhere."}
	}
	if !slices.ContainsFunc(t.Sources, func(g Source) bool { return g.Effect == EffectApplies || g.Effect == EffectOutOfScope }) {
		lines = append(lines, "No entry for "+shown(t.User)+" applies there.")
	}
	for _, g := range t.Sources {
		switch g.Effect {
		case EffectApplies:
			lines = append(lines, sentence(g.String()))
		case EffectReplaced:
			lines = append(lines, "That replaces "+g.origin()+", which "+g.gives()+".")
		case EffectOutOfScope:
			lines = append(lines, sentence(g.String()+", but the group or role belongs to another path, so that gives no privileges"))
		case EffectExpired:
			lines = append(lines, sentence(g.String()+", which has passed"))
		case EffectNotPropagated:
			lines = append(lines, sentence(g.String()+", but that does not propagate"))
		}
	}
	if t.Reason == ReasonAnonymous {
		lines = append(lines, "The anonymous caller never holds a privilege that administers.")
	}
	if t.Reason == ReasonNoAccess {
		lines = append(lines, "NoAccess cancels every role that applies along with it.")
	}
	return lines
}

// sentence takes a clause that starts with a word of ours, and not with a name.
func sentence(clause string) string {
	clause += "."
	return strings.ToUpper(clause[:1]) + clause[1:]
}

// shown quotes a name that could upset a terminal or a log.
func shown(name string) string {
	const longest = 512
	odd := func(r rune) bool { return !unicode.IsGraphic(r) || unicode.IsSpace(r) || r == utf8.RuneError }
	if name == "" || len(name) > longest || strings.ContainsFunc(name, odd) {
		return textfile.Quote(name)
	}
	return name
}
