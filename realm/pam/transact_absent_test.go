//go:build !(pam && cgo && unix)

package pam

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/realm"
)

func TestLoginSaysHowToRebuild(t *testing.T) {
	err := open(t, Type(Options{})).Authenticate(t.Context(), jo)
	require.ErrorContains(t, err, "-tags pam")
	require.NotErrorIs(t, err, realm.ErrCredentials)
}
