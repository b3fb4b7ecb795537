package cli

import (
	"cmp"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"runtime"
	"strings"
	"time"

	"github.com/realmgate/realmgate/acl"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/api"
	"github.com/realmgate/realmgate/internal/lint"
	"github.com/realmgate/realmgate/internal/storename"
	"github.com/realmgate/realmgate/internal/storeurl"
)

type finding struct {
	File    string `json:"file"`
	Line    int    `json:"line,omitempty"`
	Message string `json:"message"`
}

type findings []finding

func (f findings) String() string {
	var text strings.Builder
	for _, each := range f {
		text.WriteString(config.Warning{File: each.File, Line: each.Line, Message: each.Message}.String() + "\n")
	}
	return text.String()
}

var lintParams = []api.Param{{Name: "for-proxmox", Kind: api.Flag, Help: "also list what a Proxmox VE host would drop or misread"}}

func lintStore(in *invocation) (api.Result, error) {
	input, err := in.lintInput()
	if err != nil {
		return nil, err
	}
	found := findings{}
	for _, w := range lint.Check(input) {
		found = append(found, finding{w.File, w.Line, w.Message})
	}
	if len(found) > 0 {
		return found, answerNo{}
	}
	return found, nil
}

func (in *invocation) lintInput() (input lint.Input, err error) {
	files, err := in.store.Read(in.Ctx, storename.Users, storename.Realms, storename.Jobs)
	if err != nil {
		return input, err
	}
	users, usersErr := config.ParseUsers(files[storename.Users])
	realms, err := config.ParseRealms(files[storename.Realms])
	if err = cmp.Or(usersErr, err); err != nil {
		return input, err
	}
	input = lint.Input{Users: users, Realms: realms, Jobs: files[storename.Jobs], Now: time.Now(), UsersText: files[storename.Users], ForProxmox: in.On("for-proxmox")}
	if input.Secrets, err = in.store.Read(in.Ctx, storename.Private); err != nil {
		in.notef("the secrets are not checked: %v", err)
	} else if err := in.Manager.Health().LoginErr; err != nil {
		return input, err
	}
	input.Modes = in.modes(files, input.Secrets)
	input.Policy, err = acl.Compile(users, in.Manager.Catalog())
	return input, err
}

// modes returns the permissions of files and of their folders, where those mean something.
func (in *invocation) modes(sets ...config.Files) map[string]fs.FileMode {
	location, err := in.locate()
	if err != nil || !storeurl.IsFolder(location) || runtime.GOOS == "windows" {
		return nil
	}
	modes := map[string]fs.FileMode{}
	for _, files := range sets {
		for name := range files {
			for ; name != "."; name = path.Dir(name) {
				if info, err := os.Stat(filepath.Join(location, name)); err == nil {
					modes[name] = info.Mode()
				}
			}
		}
	}
	return modes
}
