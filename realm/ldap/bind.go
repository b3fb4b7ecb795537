package ldap

import (
	"context"
	"errors"
	"fmt"
	"regexp"

	goldap "github.com/go-ldap/ldap/v3"

	"github.com/realmgate/realmgate/internal/textfile"
	"github.com/realmgate/realmgate/realm/internal/backend"
)

// Code 53 means both "not this account" (389-ds, FreeIPA) and "not on this
// server", and only its text tells which.
var aboutAccount = regexp.MustCompile(`(?i)account|inactiv|lock|expired|failed logins`)

// bind also returns what the server's password policy has against the account.
// A server may say that beside a success, and then only lets the password be
// changed.
func (c *conn) bind(ctx context.Context, name, password string) (objection string, _ error) {
	if textfile.Trim(name) == "" {
		return "", errors.New("will not bind as an empty DN, which is an anonymous login")
	}
	err := c.step(ctx, "bind as "+textfile.Quote(name), func() error {
		result, err := c.client.SimpleBind(goldap.NewSimpleBindRequest(name, password, []goldap.Control{goldap.NewControlBeheraPasswordPolicy()}))
		if result != nil {
			objection = objectionIn(result.Controls)
		}
		return err
	})
	var answer *goldap.Error
	if errors.As(err, &answer) && answer.ResultCode == goldap.LDAPResultUnwillingToPerform && (objection != "" || aboutAccount.MatchString(answer.Error())) {
		err = finalError{err} // a replica that lags might let the account in
	}
	return objection, err
}

func objectionIn(controls []goldap.Control) string {
	if policy, ok := goldap.FindControl(controls, goldap.ControlTypeBeheraPasswordPolicy).(*goldap.ControlBeheraPasswordPolicy); ok && policy.Error >= 0 {
		if policy.Error == goldap.BeheraChangeAfterReset {
			return "the password was reset, and must be changed"
		}
		return policy.ErrorString
	}
	if goldap.FindControl(controls, goldap.ControlTypeVChuPasswordMustChange) != nil {
		return "the password has expired, and must be changed"
	}
	return ""
}

// bindUser returns nil only if the account may be used in full.
func (c *conn) bindUser(ctx context.Context, name, password string) error {
	switch objection, err := c.bind(ctx, name, password); {
	case err != nil && !isRefusal(err):
		return err
	case objection != "":
		return backend.Refuse("the password policy of %s: %s", textfile.Quote(name), objection)
	case err != nil:
		return backend.Refuse("%w", err)
	}
	return nil
}

// bindForSearch binds as bind_dn. Without one, the connection stays as it is.
// Its failure is never the user's fault.
func (d *directory) bindForSearch(ctx context.Context, c *conn) (err error) {
	if d.bindDN == "" {
		return nil
	}
	var password string
	if d.bindPassword != nil {
		if password, err = d.bindPassword(ctx); err != nil {
			return finalError{fmt.Errorf("read the password of bind_dn: %w", err)}
		}
	}
	if password == "" {
		return finalError{fmt.Errorf("bind_dn is set, but realm %s has no stored password for it", d.id)}
	}
	if _, err = c.bind(ctx, d.bindDN, password); err == nil {
		return nil
	}
	err = fmt.Errorf("bind_dn: %w", err)
	if isRefusal(err) {
		return finalError{err}
	}
	return err
}

// isRefusal reports whether a bind was answered with a no. Servers differ in how
// they say that an account is locked or without a password.
func isRefusal(err error) bool {
	return goldap.IsErrorAnyOf(err,
		goldap.LDAPResultInvalidCredentials, goldap.LDAPResultInappropriateAuthentication,
		goldap.LDAPResultConstraintViolation, goldap.LDAPResultInsufficientAccessRights, goldap.LDAPResultNoSuchObject)
}
