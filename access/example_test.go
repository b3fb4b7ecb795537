package access_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"log/slog"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/privilege"
	"github.com/realmgate/realmgate/tfa"
)

// exampleManager knows joe@pve, whose password is "correct horse".
func exampleManager() *access.Manager {
	store := config.Memory(config.Files{
		"user.cfg":        []byte("user:joe@pve:1:0:\ngroup:customers:\n"),
		"priv/shadow.cfg": []byte("joe:" + cheapHash + ":\n"),
	})
	m, err := access.Open(context.Background(), store, access.Options{Logger: slog.New(slog.DiscardHandler)})
	if err != nil {
		log.Fatal(err)
	}
	return m
}

func ExampleOpen() {
	// A daemon would pass config.Dir("/etc/myd").
	store := config.Memory(config.Files{"user.cfg": []byte("user:joe@pve:1:0:\nacl:1:/vms:joe@pve:PVEVMUser:\n")})
	m, err := access.Open(context.Background(), store, access.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer m.Close()

	checker := m.Checker()
	fmt.Println(checker.Allowed("joe@pve", "/vms/100", privilege.VMConsole))
	fmt.Println(checker.Allowed("joe@pve", "/vms/100", privilege.VMAllocate))
	// Output:
	// true
	// false
}

func ExampleAdmin_Update() {
	m, ctx := exampleManager(), context.Background()
	defer m.Close()

	var secret string
	err := m.Admin().Update(ctx, func(tx *access.Tx) (err error) {
		if secret, err = tx.AddToken("joe@pve!monitoring", access.TokenChange{}); err != nil {
			return err
		}
		return tx.Grant(access.Grant{Path: "/vms", Members: []string{"joe@pve", "joe@pve!monitoring"}, Roles: []string{"PVEAuditor"}})
	})
	if err != nil {
		log.Fatal(err)
	}
	token, err := m.VerifyToken("PVEAPIToken=joe@pve!monitoring=" + secret)
	fmt.Println(token, err, m.Checker().Allowed(token, "/vms/100", privilege.VMAudit))
	// Output: joe@pve!monitoring <nil> true
}

func ExampleManager_As() {
	m, ctx := exampleManager(), context.Background()
	defer m.Close()

	for _, path := range []string{"/access/realm/pve", "/access/groups/customers"} {
		if err := m.Admin().Update(ctx, func(tx *access.Tx) error {
			return tx.Grant(access.Grant{Path: path, Members: []string{"joe@pve"}, Roles: []string{"PVEUserAdmin"}})
		}); err != nil {
			log.Fatal(err)
		}
	}
	for _, user := range []string{"ann@pve", "ann@pam"} {
		err := m.As("joe@pve").Update(ctx, func(tx *access.Tx) error {
			return tx.AddUser(user, access.UserChange{AddGroups: []string{"customers"}})
		})
		fmt.Println(user, "denied:", errors.Is(err, access.ErrDenied))
	}
	// Output:
	// ann@pve denied: false
	// ann@pam denied: true
}

func ExampleManager_Login() {
	m, ctx := exampleManager(), context.Background()
	defer m.Close()

	session, err := m.Login(ctx, access.Credentials{User: "joe@pve", Password: "correct horse", ClientAddr: "192.0.2.1"})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(m.VerifyTicket(ctx, session.Ticket))
	// Output: joe@pve <nil>
}

func ExampleManager_Answer() {
	m, ctx := exampleManager(), context.Background()
	defer m.Close()

	joe, err := m.As("joe@pve").Confirm(ctx, "correct horse", "192.0.2.1")
	if err != nil {
		log.Fatal(err)
	}
	var keys []string
	if err := joe.Update(ctx, func(tx *access.Tx) (err error) {
		keys, err = tx.AddRecoveryKeys("joe@pve")
		return err
	}); err != nil {
		log.Fatal(err)
	}

	session, err := m.Login(ctx, access.Credentials{User: "joe@pve", Password: "correct horse", ClientAddr: "192.0.2.1"})
	if challenge, ok := errors.AsType[*access.Challenge](err); ok {
		fmt.Println(challenge.Offer.Kinds())
		session, err = m.Answer(ctx, access.Reply{User: challenge.User, Ticket: challenge.Ticket, Answer: tfa.Answer{Kind: tfa.Recovery, Value: keys[0]}, ClientAddr: "192.0.2.1"})
	}
	fmt.Println(session, err)
	// Output:
	// [recovery]
	// joe@pve <nil>
}
