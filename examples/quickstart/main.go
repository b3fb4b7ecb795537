// Quickstart opens a directory of Proxmox VE's files, and decides some requests.
//
//	go run ./examples/quickstart [-catalog pve9] [DIRECTORY]
//
// Without a directory it uses the user.cfg beside this file.
package main

import (
	"context"
	_ "embed"
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"path/filepath"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/privilege"
)

//go:embed user.cfg
var sample []byte

func main() {
	log.SetFlags(0)
	release := flag.String("catalog", "", "pve7, pve8 or pve9; needed for the files of a Proxmox VE host")
	flag.Parse()
	catalog, known := map[string]*privilege.Catalog{"": nil, "pve7": privilege.PVE7(), "pve8": privilege.PVE8(), "pve9": privilege.PVE9()}[*release]
	if !known || flag.NArg() > 1 {
		log.Fatal("usage: quickstart [-catalog pve7|pve8|pve9] [DIRECTORY]")
	}
	if err := run(os.Stdout, flag.Arg(0), catalog); err != nil {
		log.Fatal(err)
	}
}

func run(out io.Writer, dir string, catalog *privilege.Catalog) (err error) {
	if dir == "" {
		if dir, err = os.MkdirTemp("", "quickstart"); err != nil {
			return err
		}
		defer os.RemoveAll(dir)
		err = os.WriteFile(filepath.Join(dir, "user.cfg"), sample, 0o600)
	} else {
		_, err = os.Stat(dir) // to the library, no directory is an empty installation
	}
	if err != nil {
		return err
	}

	m, err := access.Open(context.Background(), config.Dir(dir), access.Options{Catalog: catalog})
	if err != nil {
		return err
	}
	defer m.Close()
	checker := m.Checker() // keep it for good: it follows every change to the files

	callers, err := everyone(m)
	for _, caller := range callers {
		for _, path := range []string{"/vms/100", "/vms/101"} {
			for _, wanted := range []privilege.Name{privilege.VMAudit, privilege.VMConsole} {
				verdict := "denied"
				if checker.Allowed(caller, path, wanted) {
					verdict = "allowed"
				}
				fmt.Fprintf(out, "%-8s %-20s %-10s %s\n", verdict, caller, wanted, path)
			}
		}
	}
	if err == nil {
		fmt.Fprintf(out, "\nIt can say why, too:\n%v\n", checker.Policy().Explain(callers[0], "/vms/100", privilege.VMConsole))
	}
	return err
}

// everyone lists the users and their tokens. There is always root@pam.
func everyone(m *access.Manager) (ids []string, _ error) {
	users, err := m.Admin().Users()
	for _, user := range users {
		ids = append(ids, user.ID)
		for _, token := range user.Tokens {
			ids = append(ids, token.ID)
		}
	}
	return ids, err
}
