// Pveum administers the users, groups, tokens, roles, pools and realms in any
// realmgate store. It takes the commands and options of Proxmox VE's pveum.
//
// Start with "pveum help".
package main

import (
	"os"

	"github.com/realmgate/realmgate/cmd/pveum/internal/cli"
)

func main() { os.Exit(cli.Main()) }
