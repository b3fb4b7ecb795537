package adminui

import (
	"cmp"
	"net/url"
	"slices"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/internal/names"
)

func tokenFields() []*field {
	return []*field{commentField(), expiryField(), {Name: "privsep", Label: "Separate its privileges", Kind: checkbox, Values: flag(true),
		Hint: "It then holds only what is granted to the token itself, and its user also holds. Without this it holds all that its user does."}}
}

func tokenChange(in *input) access.TokenChange {
	return access.TokenChange{Comment: in.newText("comment"), Expire: in.newTime("expire"), Full: ifTouched(in, "privsep", !in.on("privsep"))}
}

func (v *visit) showToken(id, secret string, full bool) error {
	return v.show("The token's secret", part{"secret", secretPage{
		Title: "The token's secret", Advice: "Put it where the program that uses it keeps its secrets.", Secrets: one(secret),
		Token: id, Separated: !full, MayGrant: len(v.grantPaths()) > 0, Back: v.about(id),
	}})
}

func addToken(v *visit) (*form, error) {
	user, back, err := v.subject()
	if err == nil {
		err = v.need(v.may(newToken(user.ID)))
	}
	if err != nil {
		return nil, err
	}
	var secret string
	id := func(in *input) string { return user.ID + "!" + in.text("name") }
	f := &form{
		Title: "Add an API token for " + user.ID, Submit: "Add token", Back: back, review: reviewNever,
		confirm: v.needsPassword(newToken(user.ID)),
		change: func(tx *access.Tx, in *input) (err error) {
			if err := names.Token(in.text("name")); err != nil { // an "@" in it would name another user
				return mistake("name", sentence(err.Error()))
			}
			secret, err = tx.AddToken(id(in), tokenChange(in))
			return err
		},
		then: func(in *input) error { return v.showToken(id(in), secret, !in.on("privsep")) },
	}
	return f.add(&field{Name: "name", Label: "Token name", Kind: text, Required: true, Hint: "Such as “monitoring”."}).add(tokenFields()...), nil
}

func tokenIn(tokens []access.Token, id string) (access.Token, error) {
	if at := slices.IndexFunc(tokens, func(t access.Token) bool { return t.ID == id }); at >= 0 {
		return tokens[at], nil
	}
	return access.Token{}, errMissing("token")
}

// isFullToken is false of a token that the caller may not see.
func (v *visit) isFullToken(id string) bool {
	tokens, _ := v.admin.Tokens(names.Owner(id))
	token, _ := tokenIn(tokens, id)
	return token.Full
}

// subjectToken returns the token in the address, if the caller may change it.
func (v *visit) subjectToken() (token access.Token, back string, err error) {
	id := v.param("id")
	back = v.about(id)
	tokens, err := v.admin.Tokens(names.Owner(id))
	if err == nil {
		err = v.need(v.mayKeep(names.Owner(id)))
	}
	token, missing := tokenIn(tokens, id)
	return token, back, cmp.Or(err, missing)
}

func tokenValues(t access.Token) url.Values {
	return url.Values{"comment": one(t.Comment), "expire": day(t.Expire), "privsep": flag(!t.Full)}
}

func editToken(v *visit) (*form, error) {
	token, back, err := v.subjectToken()
	if err != nil {
		return nil, err
	}
	f := &form{
		Title: "Edit " + token.ID, Submit: "Save", Back: back, notice: "saved",
		change: func(tx *access.Tx, in *input) error {
			user, err := v.userIn(tx, names.Owner(token.ID))
			now, missing := tokenIn(user.Tokens, token.ID)
			if err = cmp.Or(err, missing, in.mergeWith(tokenValues(now))); err != nil {
				return err
			}
			return tx.ChangeToken(token.ID, tokenChange(in))
		},
	}
	return f.add(tokenFields()...).editing(tokenValues(token)), nil
}

func regenerateToken(v *visit) (*form, error) {
	token, back, err := v.subjectToken()
	if err != nil {
		return nil, err
	}
	var secret string
	regenerate := func(tx *access.Tx) (err error) {
		secret, err = tx.RegenerateToken(token.ID)
		return err
	}
	return &form{
		Title: "A new secret for " + token.ID, Intro: "The present secret stops working at once. The token keeps its entries.",
		Submit: "Replace secret", Danger: true, Back: back, review: reviewNever, confirm: v.needsPassword(regenerate),
		change: func(tx *access.Tx, _ *input) error { return regenerate(tx) },
		then:   func(*input) error { return v.showToken(token.ID, secret, token.Full) },
	}, nil
}

func deleteToken(v *visit) (*form, error) {
	token, back, err := v.subjectToken()
	return &form{
		Title: "Delete " + token.ID, Intro: "Whatever uses the token stops working at once. Its entries go with it.",
		Submit: "Delete token", Danger: true, Back: back, review: reviewAtOnce, notice: "deleted",
		change: func(tx *access.Tx, _ *input) error { return tx.DeleteToken(token.ID) },
	}, err
}
