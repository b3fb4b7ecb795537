package main

import (
	"io"
	"io/fs"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/privilege"
)

func TestSample(t *testing.T) {
	var out strings.Builder
	require.NoError(t, run(&out, "", nil))
	require.Regexp(t, `allowed +joe@pve +VM.Console /vms/100`, out.String())
	require.Regexp(t, `denied +joe@pve +VM.Console /vms/101`, out.String())
}

func TestGivenDirectory(t *testing.T) {
	var out strings.Builder
	require.NoError(t, run(&out, "../../testdata/pve-dir", privilege.PVE9()))
	require.Regexp(t, `allowed +developer1@pve +VM.Console /vms/100`, out.String())
	require.ErrorIs(t, run(io.Discard, "no-such-directory", nil), fs.ErrNotExist)
}
