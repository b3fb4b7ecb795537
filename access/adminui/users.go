package adminui

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/acl"
)

func userIDs(users []access.User) (ids []string) {
	for _, user := range users {
		ids = append(ids, user.ID)
	}
	return ids
}

// standing says why a user or token cannot act, by the Manager's clock.
func (s *site) standing(id string) string {
	denial, denied := errors.AsType[*acl.Denial](s.policy().CheckActive(id))
	switch {
	case !denied:
		return ""
	case denial.Reason == acl.ReasonUserDisabled:
		return "disabled"
	case denial.Reason == acl.ReasonUserExpired, denial.Reason == acl.ReasonTokenExpired:
		return "expired"
	}
	return "inactive"
}

func listUsers(v *visit) error {
	users, err := v.admin.FindUsers(v.search())
	if err != nil {
		return err
	}
	return v.show("Users", part{"users", struct {
		Users  []access.User
		Pager  pager
		MayAdd bool
	}{users.Items, v.pager("Search users", users.Next), len(v.realmsForNewUsers()) > 0}})
}

// findUser also finds the caller, who may always list themselves but not ask by name.
func (v *visit) findUser(id string) (access.User, error) {
	user, err := v.admin.User(id)
	if id == v.user && errors.Is(err, access.ErrDenied) {
		listed, _ := v.admin.FindUsers(access.Query{After: id[:len(id)-1]}) // a failure leaves the denial
		if at := slices.Index(userIDs(listed.Items), id); at >= 0 {
			return listed.Items[at], nil
		}
	}
	// Nobody has rights over a user who is not there, but an auditor may learn that.
	if _, asked := v.admin.Permissions(id, "/"); err != nil && errors.Is(asked, access.ErrNotFound) {
		err = asked
	}
	return user, err
}

// userIn is findUser for the user as a transaction has them.
func (v *visit) userIn(tx *access.Tx, id string) (access.User, error) {
	user, err := tx.User(id)
	if id == v.user && errors.Is(err, access.ErrDenied) {
		return v.findUser(id)
	}
	return user, err
}

// subject returns the user whom the address names, by default the caller, and the
// way back to them.
func (v *visit) subject() (user access.User, back string, err error) {
	id := cmp.Or(v.param("user"), v.user)
	back = v.about(id)
	user, err = v.findUser(id)
	return user, back, err
}

type userPage struct {
	access.User
	Own     bool
	Realm   access.Realm
	Factors access.Factors
	// FactorsProblem keeps a broken file of factors from hiding the rest.
	FactorsProblem string
	Pager          pager // of the tokens
	May            struct {
		Edit, Delete, Keep, Unlock, Keys bool
		Password, Factors, SecurityKey   bool
		Tokens, Grant                    bool
		SeeRights, SeeEntries            bool
		SeeGroups                        []string
	}
}

func showAccount(v *visit) error { return v.showUser(v.user) }

func showUser(v *visit) error { return v.showUser(v.param("id")) }

func (v *visit) showUser(id string) (err error) {
	page := userPage{Own: id == v.user, Realm: v.realmOf(id)}
	if page.User, err = v.findUser(id); err != nil {
		return err
	}
	if page.Factors, err = v.admin.Factors(v.ctx, id); err != nil {
		page.FactorsProblem = v.describe(err).Text
	}
	tokens := pageOf(page.Tokens, v.search(), func(t access.Token) string { return t.ID + " " + t.Comment })
	page.Tokens, page.Pager = tokens.Items, v.pager("Search tokens", tokens.Next)

	may := &page.May
	may.Edit, may.Keep = v.mayRename(id), v.mayKeep(id)
	may.Delete = may.Keep && !page.Own && v.may(func(tx *access.Tx) error { return tx.DeleteUser(id) })
	may.Tokens = may.Keep && v.may(newToken(id))
	may.Factors = may.Keep && v.mayChangeLogin(id)
	may.Password = may.Factors && v.keepsPassword(id)
	may.SecurityKey = may.Factors && page.Own && v.takesSecurityKeys(id)
	may.Keys = may.Factors && page.Realm.Enforced != "" && v.mayManage(id)
	may.Unlock = page.Locked() && v.may(unlock(id))
	may.SeeRights, may.SeeEntries, may.Grant = page.Own || v.mayAudit(), v.seesEntries(), !page.Own && len(v.grantPaths()) > 0
	may.SeeGroups = slices.DeleteFunc(slices.Clone(page.Groups), func(group string) bool { return !v.maySeeGroup(group) })

	title := id
	if page.Own {
		title = "My account"
	}
	return v.show(title, part{"user", page})
}

// FullName is empty if the user has none.
func (p userPage) FullName() string { return strings.TrimSpace(p.FirstName + " " + p.LastName) }

// Locked is also true if the locks cannot be read, which unlocking mends.
func (p userPage) Locked() bool {
	return p.Factors.TOTPLocked || !p.Factors.LockedUntil.IsZero() || p.FactorsProblem != ""
}
