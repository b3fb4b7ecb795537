package api

import (
	"slices"
	"strings"
	"time"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/internal/names"
)

var (
	tokenID     = []Param{userParam, required("tokenid", Text, "the token's name, without its user")}
	tokenParams = slices.Concat(tokenID, []Param{
		commentParam, expireParam, confirmationParam,
		optional("privsep", Flag, "hold only what the token's own entries give (default 1); with 0, all that its user holds"),
	})
)

var tokenOps = []Op{
	{Route: "GET /access/users/{userid}/token", Params: []Param{userParam}, Run: func(c *Call) (Result, error) {
		tokens, err := c.Admin.Tokens(c.Text("userid"))
		return each(tokens, listToken), err
	}},
	{Route: "GET /access/users/{userid}/token/{tokenid}", Params: tokenID, Run: withToken(func(c *Call, id string) (Result, error) {
		return readToken(c.Admin, id)
	})},
	{Route: "POST /access/users/{userid}/token/{tokenid}", Params: tokenParams, Run: withToken(addToken)},
	{Route: "PUT /access/users/{userid}/token/{tokenid}", Run: withToken(changeToken), Params: slices.Concat(tokenParams, []Param{
		optional("delete", List, "fields to clear: comment, expire"),
		optional("regenerate", Flag, "replace the secret, and show the new one"),
	})},
	{Route: "DELETE /access/users/{userid}/token/{tokenid}", Params: tokenID, Run: withToken(func(c *Call, id string) (Result, error) {
		return nil, c.change(func(tx *access.Tx) error { return tx.DeleteToken(id) })
	})},
}

// withToken checks the name first, since one with an "@" would name another user.
func withToken(run func(c *Call, id string) (Result, error)) func(*Call) (Result, error) {
	return func(c *Call) (Result, error) {
		if err := names.Token(c.Text("tokenid")); err != nil {
			return nil, invalidf("tokenid", "%w", err)
		}
		return run(c, c.Text("userid")+"!"+c.Text("tokenid"))
	}
}

type tokenFields struct {
	Comment string `json:"comment,omitempty"`
	Expire  int64  `json:"expire"`
	Privsep int    `json:"privsep"`
}

type listedToken struct {
	Name string `json:"tokenid"`
	tokenFields
}

func listToken(t access.Token) listedToken {
	return listedToken{strings.TrimPrefix(t.ID, names.Owner(t.ID)+"!"), tokenFields{t.Comment, unixOrZero(t.Expire), bit(!t.Full)}}
}

func readToken(admin *access.Admin, id string) (tokenFields, error) {
	tokens, err := admin.Tokens(names.Owner(id))
	token, err := only(tokens, err, "token", id, func(t access.Token) string { return t.ID })
	return listToken(token).tokenFields, err
}

func tokenChange(c *Call) access.TokenChange {
	return access.TokenChange{Full: given(c.Args, "privsep", !c.On("privsep")), Expire: c.expiry(), Comment: c.text("comment")}
}

func addToken(c *Call, id string) (Result, error) {
	var secret string
	fields := tokenChange(c)
	err := c.confirmed(confirmationParam.Name, func(tx *access.Tx) (err error) {
		secret, err = tx.AddToken(id, fields)
		return err
	})
	info := tokenFields{Comment: c.Text("comment"), Privsep: bit(fields.Full == nil || !*fields.Full)}
	if fields.Expire != nil {
		info.Expire = unixOrZero(*fields.Expire)
	}
	return struct {
		ID    string      `json:"full-tokenid"`
		Info  tokenFields `json:"info"`
		Value string      `json:"value"`
	}{id, info, secret}, err
}

func changeToken(c *Call, id string) (Result, error) {
	fields := tokenChange(c)
	for _, name := range c.List("delete") {
		switch {
		case c.text(name) != nil:
			return nil, invalidf("delete", "%q is both set and deleted", name)
		case name == "comment":
			fields.Comment = new("")
		case name == "expire":
			fields.Expire = &time.Time{}
		default:
			return nil, invalidf("delete", "only comment and expire can be deleted, not %q", name)
		}
	}
	var result struct {
		tokenFields
		ID    string `json:"full-tokenid,omitempty"`
		Value string `json:"value,omitempty"`
	}
	err := c.confirmed(confirmationParam.Name, func(tx *access.Tx) error {
		err := tx.ChangeToken(id, fields)
		if err == nil && c.On("regenerate") {
			result.ID = id
			result.Value, err = tx.RegenerateToken(id)
		}
		return err
	})
	if err == nil {
		// As the program, since a token may just have given up its own right to look.
		result.tokenFields, err = readToken(c.Manager.Admin(), id)
	}
	return result, err
}
