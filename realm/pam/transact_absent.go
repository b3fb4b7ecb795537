//go:build !(pam && cgo && unix)

package pam

import (
	"context"
	"errors"

	"github.com/realmgate/realmgate/realm"
)

func transact(context.Context, Options, realm.Credentials) error {
	return errors.New(`this program was built without PAM: install the PAM headers (libpam0g-dev or pam-devel) and rebuild it with "CGO_ENABLED=1 go build -tags pam"`)
}
