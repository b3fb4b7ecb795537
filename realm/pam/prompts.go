package pam

import (
	"regexp"
	"slices"
	"strings"
)

// PAM does not say what a prompt is for, so its words must. Modules speak English
// unless the program has set a locale or the administrator their own prompts.
//
//nolint:misspell // not all of it is English
var (
	wordsForNew = strings.Fields(`new choose neu neue neuen neues nouveau nouvelle nueva nuevo nuova nuovo nova novo nieuw nieuwe
		ny nytt nyt uusi nowe nové nouă új yeni новый новий νέο 새`)
	demandsChange = regexp.MustCompile(`(?i)password (has |is )?expired|must (be )?change|required to change|changing password`)
)

// dialogue follows what the modules of one login say. pam_krb5, for one, renews
// an expired password in the midst of a login, and would be given the old one.
type dialogue struct {
	user     string
	changing bool // the stack has begun to change the password
	refused  bool // a prompt went unanswered for that
}

func (d *dialogue) hear(message string) {
	d.changing = d.changing || demandsChange.MatchString(message)
}

// mayAnswer reports whether a hidden prompt asks for the present password.
func (d *dialogue) mayAnswer(prompt string) bool {
	d.hear(prompt)
	text := strings.TrimRight(strings.ToLower(prompt), ": ")
	text = strings.TrimSuffix(text, " for "+strings.ToLower(d.user)) // who may be called "new"
	d.changing = d.changing || slices.ContainsFunc(strings.Fields(text), func(word string) bool {
		return slices.Contains(wordsForNew, strings.Trim(word, "()[]:,.")) || strings.Contains(word, "新")
	})
	d.refused = d.changing
	return !d.refused
}
