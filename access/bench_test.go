package access_test

import (
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/realm"
)

func numbered(count int) (names []string) {
	for i := range count {
		names = append(names, "user"+strconv.Itoa(i))
	}
	return names
}

// BenchmarkSync fills an empty realm. Each user is in three of 2,000 groups.
func BenchmarkSync(b *testing.B) {
	for _, count := range []int{5_000, 50_000} {
		directory := &script{listing: realm.Listing{Groups: make([]realm.Group, 2000)}}
		for i, name := range numbered(count) {
			directory.listing.Users = append(directory.listing.Users, realm.User{Name: name, Fields: settings{"email": name + "@example.org"}})
			for _, at := range []int{i, i + 7, i + 500} {
				group := &directory.listing.Groups[at%2000]
				group.Name, group.Members = "group"+strconv.Itoa(at%2000), append(group.Members, name)
			}
		}
		b.Run(strconv.Itoa(count), func(b *testing.B) {
			for b.Loop() {
				s := open(b, plus(people("joe", ""), "domains.cfg", corpRealm), directory.plugIn, quiet)
				s.login("joe@pve") // with a ticket key, the sync has more to write
				report, err := s.Admin().Sync(b.Context(), "corp", everything)
				require.NoError(b, err)
				require.Equal(b, count+2000, len(report.Added))
				require.NoError(b, s.Close())
			}
		})
	}
}

func BenchmarkTOTPLogin(b *testing.B) {
	for _, count := range []int{100, 100_000} {
		b.Run(strconv.Itoa(count), func(b *testing.B) {
			s := openOn(b, config.Dir(newDir(b, withTOTP(numbered(count)...))), quiet)
			s.login("joe@pve")
			time.Sleep(3 * time.Second) // for so long, Dir compares the contents of new files
			for b.Loop() {
				s.pass(30 * time.Second)
				require.NoError(b, s.answer(s.challenge("user7@pve"), s.rightCode()))
			}
		})
	}
}

// BenchmarkFailedLogin must give one figure for all: a user with a new hash, one
// with an old and cheap hash, and one who does not exist.
func BenchmarkFailedLogin(b *testing.B) {
	s := open(b, people("new old", ""), quiet)
	s.do(setPassword("new@pve", password))
	for _, name := range []string{"new", "old", "unknown"} {
		b.Run(name, func(b *testing.B) {
			for client := 0; b.Loop(); client++ {
				_, err := s.Login(b.Context(), access.Credentials{User: name + "@pve", Password: "wrong", ClientAddr: strconv.Itoa(client)})
				require.ErrorIs(b, err, access.ErrUnauthenticated)
			}
		})
	}
}
