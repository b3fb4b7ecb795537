package api

import (
	"slices"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/tfa"
)

var (
	factorParam      = required("id", Text, "the second factor's id")
	ownPasswordParam = optional("password", Confirmation, "the caller's password")
	descriptionParam = optional("description", Text, "what to call it")
)

var factorOps = []Op{
	{Route: "GET /access/tfa", Run: listAllFactors},
	{Route: "GET /access/tfa/{userid}", Params: []Param{userParam}, Run: func(c *Call) (Result, error) {
		factors, err := c.Admin.Factors(c.Ctx, c.Text("userid"))
		return each(factors.List, listFactor), err
	}},
	{Route: "GET /access/tfa/{userid}/{id}", Params: []Param{userParam, factorParam}, Run: func(c *Call) (Result, error) {
		factors, err := c.Admin.Factors(c.Ctx, c.Text("userid"))
		found, err := only(factors.List, err, "second factor", c.Text("id"), func(f tfa.Factor) string { return f.ID })
		return listFactor(found), err
	}},
	{Route: "GET /access/users/{userid}/tfa", Params: []Param{userParam, optional("multiple", Flag, "list every kind")}, Run: listFactorKinds},
	{Route: "POST /access/tfa/{userid}", NoTokens: true, Run: addFactor, Params: []Param{
		userParam, descriptionParam, ownPasswordParam,
		required("type", Text, "totp, recovery, yubico or webauthn"),
		optional("totp", Text, "the otpauth:// URI of a TOTP key"),
		optional("value", Text, "the present TOTP code, a YubiKey's OTP, or a security key's response"),
		optional("challenge", Text, "the challenge that a security key has answered"),
	}},
	{
		Route: "PUT /access/tfa/{userid}/{id}", NoTokens: true,
		Params: []Param{userParam, factorParam, descriptionParam, ownPasswordParam, optional("enable", Flag, "whether it can be used")},
		Run: func(c *Call) (Result, error) {
			return nil, c.confirmed("password", func(tx *access.Tx) error {
				return tx.ChangeFactor(c.Text("userid"), c.Text("id"), access.FactorChange{Description: c.text("description"), Enabled: c.flag("enable")})
			})
		},
	},
	{Route: "DELETE /access/tfa/{userid}/{id}", NoTokens: true, Params: []Param{userParam, factorParam, ownPasswordParam}, Run: deleteFactors},
	{Route: "PUT /access/users/{userid}/unlock-tfa", Params: []Param{userParam}, Run: func(c *Call) (Result, error) {
		var wasLocked bool
		err := c.change(func(tx *access.Tx) (err error) {
			wasLocked, err = tx.UnlockFactors(c.Text("userid"))
			return err
		})
		return bit(wasLocked), err
	}},
}

// deleteFactors deletes all of the user's if "id" is not given, as only the command allows.
func deleteFactors(c *Call) (Result, error) {
	return nil, c.confirmed("password", func(tx *access.Tx) error {
		if c.text("id") == nil {
			return tx.DeleteFactors(c.Text("userid"))
		}
		return tx.DeleteFactor(c.Text("userid"), c.Text("id"))
	})
}

type listedFactor struct {
	ID          string   `json:"id"`
	Type        tfa.Kind `json:"type"`
	Description string   `json:"description"`
	Created     int64    `json:"created"`
	Enable      int      `json:"enable"`
}

func listFactor(f tfa.Factor) listedFactor {
	return listedFactor{f.ID, f.Kind, f.Description, unixOrZero(f.Created), bit(f.Enabled)}
}

type locks struct {
	TOTP  int   `json:"totp-locked,omitempty"`
	Until int64 `json:"tfa-locked-until,omitempty"`
}

func locksOf(f access.Factors) locks { return locks{bit(f.TOTPLocked), unixOrZero(f.LockedUntil)} }

type userFactors struct {
	User    string         `json:"userid"`
	Entries []listedFactor `json:"entries"`
	locks
}

func listAllFactors(c *Call) (Result, error) {
	all, err := c.Admin.AllFactors(c.Ctx)
	return each(all, func(f access.Factors) userFactors { return userFactors{f.User, each(f.List, listFactor), locksOf(f)} }), err
}

func listFactorKinds(c *Call) (Result, error) {
	factors, err := c.Admin.Factors(c.Ctx, c.Text("userid"))
	if err != nil {
		return nil, err
	}
	var result struct {
		Realm string     `json:"realm,omitempty"`
		User  string     `json:"user,omitempty"`
		Types []tfa.Kind `json:"types,omitzero"`
	}
	realms, err := c.Manager.Realms()
	for _, r := range realms {
		if r.ID == names.RealmOf(factors.User) {
			result.Realm = r.Enforced
		}
	}
	kinds := each(factors.List, func(f tfa.Factor) tfa.Kind { return f.Kind })
	slices.Sort(kinds)
	switch {
	case c.On("multiple"):
		result.Types = slices.Compact(kinds)
	case slices.Contains(kinds, tfa.TOTP):
		result.User = "oath"
	case slices.Contains(kinds, tfa.U2F), slices.Contains(kinds, tfa.WebAuthn):
		result.User = "u2f"
	}
	return result, err
}

// AddedFactor is the result of adding a second factor.
type AddedFactor struct {
	ID string `json:"id,omitempty"`
	// Challenge is the JSON of the options for a browser, as text.
	Challenge string   `json:"challenge,omitempty"`
	Recovery  []string `json:"recovery,omitempty"`
}

func addFactor(c *Call) (Result, error) {
	var result AddedFactor
	user, description, value := c.Text("userid"), c.Text("description"), c.Text("value")
	err := c.confirmed("password", func(tx *access.Tx) (err error) {
		var added tfa.Factor
		switch kind := tfa.Kind(c.Text("type")); {
		case kind == tfa.TOTP:
			added, err = tx.AddTOTP(user, description, c.Text("totp"), value)
		case kind == tfa.Yubico:
			added, err = tx.AddYubico(user, description, value)
		case kind == tfa.Recovery:
			added.ID = string(tfa.Recovery)
			result.Recovery, err = tx.AddRecoveryKeys(user)
		case kind != tfa.WebAuthn && kind != tfa.U2F:
			err = invalidf("type", "the type is totp, recovery, yubico or webauthn")
		case c.Text("challenge") == "":
			var open access.Registration
			open, err = tx.BeginSecurityKey(user, description)
			result.Challenge = string(open.Options)
		default:
			added, err = tx.AddSecurityKey(user, c.Text("challenge"), value)
		}
		result.ID = added.ID
		return err
	})
	return result, err
}
