package cli

import (
	"fmt"
	"os"

	"github.com/realmgate/realmgate/internal/api"
)

func syncRealm(in *invocation) (api.Result, error) {
	if !isTerminal(os.Stderr) {
		return api.Sync(in.Call, nil)
	}
	const clearLine = "\r\x1b[K"
	fmt.Fprint(in.stderr, "connecting")
	defer fmt.Fprint(in.stderr, clearLine)
	return api.Sync(in.Call, func(users, groups int) {
		fmt.Fprintf(in.stderr, clearLine+"read %d users and %d groups", users, groups)
	})
}
