package api

import (
	"errors"
	"slices"
	"strings"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/internal/names"
)

var (
	userParam         = required("userid", Text, "the user, as name@realm")
	confirmationParam = optional("confirmation-password", Confirmation, "the caller's password")
	userParams        = []Param{
		userParam, commentParam, expireParam, confirmationParam,
		optional("email", Text, "e-mail address"),
		optional("enable", Flag, "whether the user can log in and act (default 1)"),
		optional("firstname", Text, "first name"),
		optional("lastname", Text, "last name"),
		optional("groups", List, "the user's groups"),
		optional("keys", List, "TOTP secrets or YubiKey ids, for the second factor that the realm enforces"),
	}
)

const addUserRoute = "POST /access/users"

var userOps = []Op{
	{Route: "GET /access/users", Run: listUsers, Params: []Param{
		optional("enabled", Flag, "list only the enabled users, or with 0 the disabled ones"),
		optional("full", Flag, "include groups and tokens"),
	}},
	{Route: "GET /access/users/{userid}", Params: []Param{userParam}, Run: readUser},
	{Route: addUserRoute, Params: slices.Concat(userParams, []Param{optional("password", Password, "first password")}), Run: addUser},
	{Route: "PUT /access/users/{userid}", Params: slices.Concat(userParams, []Param{optional("append", Flag, "add to the groups instead of replacing them")}), Run: changeUser},
	{Route: "DELETE /access/users/{userid}", Params: []Param{userParam}, Run: changing(func(c *Call, tx *access.Tx) error { return tx.DeleteUser(c.Text("userid")) })},
	{Route: "PUT /access/password", NoTokens: true, Params: []Param{userParam, required("password", Password, "new password"), confirmationParam}, Run: setPassword},
}

func userChange(c *Call) access.UserChange {
	fields := access.UserChange{
		Enabled: c.flag("enable"), Expire: c.expiry(), FirstName: c.text("firstname"), LastName: c.text("lastname"),
		Email: c.text("email"), Comment: c.text("comment"), Keys: c.text("keys"),
	}
	if c.On("append") {
		fields.AddGroups = c.List("groups")
	} else {
		fields.Groups = given(c.Args, "groups", c.List("groups"))
	}
	return fields
}

func addUser(c *Call) (Result, error) {
	return nil, c.confirmed(confirmationParam.Name, func(tx *access.Tx) error {
		err := tx.AddUser(c.Text("userid"), userChange(c))
		if password := c.text("password"); err == nil && password != nil {
			err = tx.SetPassword(c.Text("userid"), *password)
		}
		return err
	})
}

func changeUser(c *Call) (Result, error) {
	return nil, c.confirmed(confirmationParam.Name, func(tx *access.Tx) error { return tx.ChangeUser(c.Text("userid"), userChange(c)) })
}

func setPassword(c *Call) (Result, error) {
	return nil, c.confirmed(confirmationParam.Name, func(tx *access.Tx) error { return tx.SetPassword(c.Text("userid"), c.Text("password")) })
}

type userFields struct {
	Comment   string `json:"comment,omitempty"`
	Email     string `json:"email,omitempty"`
	Enable    int    `json:"enable"`
	Expire    int64  `json:"expire"`
	FirstName string `json:"firstname,omitempty"`
	LastName  string `json:"lastname,omitempty"`
	Keys      string `json:"keys,omitempty"` // the marker alone
}

func fieldsOf(u access.User) userFields {
	fields := userFields{Comment: u.Comment, Email: u.Email, Enable: bit(u.Enabled), Expire: unixOrZero(u.Expire), FirstName: u.FirstName, LastName: u.LastName}
	if u.HasKeys {
		fields.Keys = "x"
	}
	return fields
}

type listedUser struct {
	ID string `json:"userid"`
	userFields
	RealmType string `json:"realm-type,omitempty"`
	*belongings
	locks
}

// belongings are in a full listing, for every user.
type belongings struct {
	Groups string        `json:"groups"`
	Tokens []listedToken `json:"tokens"` // null for none, as from Proxmox VE
}

func listUsers(c *Call) (Result, error) {
	users, err := c.Admin.Users()
	if err != nil {
		return nil, err
	}
	// The users are worth listing even if these files cannot be read.
	realms, realmsErr := c.Manager.Realms()
	factors, factorsErr := c.Admin.AllFactors(c.Ctx)
	for _, err := range []error{realmsErr, factorsErr} {
		if err != nil && !errors.Is(err, access.ErrUnavailable) {
			return nil, err
		}
	}
	types, locked := map[string]string{}, map[string]locks{}
	for _, r := range realms {
		types[r.ID] = r.Type
	}
	for _, f := range factors {
		locked[f.User] = locksOf(f)
	}
	if enabled := c.flag("enabled"); enabled != nil {
		users = slices.DeleteFunc(users, func(u access.User) bool { return u.Enabled != *enabled })
	}
	return each(users, func(u access.User) listedUser {
		listed := listedUser{ID: u.ID, userFields: fieldsOf(u), RealmType: types[names.RealmOf(u.ID)], locks: locked[u.ID]}
		if c.On("full") {
			listed.belongings = &belongings{Groups: strings.Join(u.Groups, ",")}
			if len(u.Tokens) > 0 {
				listed.Tokens = each(u.Tokens, listToken)
			}
		}
		return listed
	}), nil
}

func readUser(c *Call) (Result, error) {
	u, err := c.Admin.User(c.Text("userid"))
	tokens := map[string]tokenFields{}
	for _, token := range each(u.Tokens, listToken) {
		tokens[token.Name] = token.tokenFields
	}
	return struct {
		userFields
		Groups []string               `json:"groups"`
		Tokens map[string]tokenFields `json:"tokens"`
	}{fieldsOf(u), append([]string{}, u.Groups...), tokens}, err
}
