package cli

import (
	"fmt"
	"os"
	"strconv"
	"strings"
	"time"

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

// jobTable shows times as this machine's clock does.
func jobTable(in *invocation, list node) string {
	for _, job := range list.items {
		for _, name := range []string{"next-run", "last-run"} {
			if seconds, err := strconv.ParseInt(job.fields[name].value, 10, 64); err == nil {
				job.fields[name] = node{value: time.Unix(seconds, 0).Format(time.DateTime), isText: true}
			}
		}
	}
	return list.table(strings.Fields("id realm schedule enabled next-run last-run last-status last-result"), in.style)
}
