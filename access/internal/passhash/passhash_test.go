package passhash

import (
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// fromLibc are hashes of "s3cret" that crypt(3) made.
var fromLibc = []string{
	"$5$saltsalt$i1q2ZQzc.tl/BQ6CHiENAcVDvEY6nJ1OWlWXKh94b1.",
	"$5$rounds=5000$saltsalt$i1q2ZQzc.tl/BQ6CHiENAcVDvEY6nJ1OWlWXKh94b1.",
	"$6$rounds=1000$saltsalt$zcCvYcDM8j0aB28drG.Vwe4L4mnOkoRyg3Q.Bu7J9v6yK9aKDDPiDDlrOhF03cpnd3KFfSzTDNEBa0iVYm2H90",
	"$y$j9T$F5Jx5fExrKuPp53xLKQ..1$8c0O2L8gFA3jUVvwMFdXpZKM78kTwpdGJswaLb6IRr/",
	"$2b$04$abcdefghijklmnopqrstuuLZYjhNQAOdpbzt4WxWlUHjv1wsyH5DG",
	"$2y$04$abcdefghijklmnopqrstuuLZYjhNQAOdpbzt4WxWlUHjv1wsyH5DG",
}

func TestVerify(t *testing.T) {
	hashes := slices.Clone(fromLibc)
	for _, yescrypt := range []bool{false, true} {
		hash, err := Hash("s3cret", yescrypt)
		require.NoError(t, err)
		hashes = append(hashes, hash)
	}
	for _, hash := range hashes {
		for password, want := range map[string]bool{"s3cret": true, "s3cret ": false} {
			got, err := Verify(password, hash)
			require.NoError(t, err, hash)
			assert.Equal(t, want, got, hash)
		}
		_, err := Verify("s3cret", hash[:len(hash)-4])
		assert.ErrorIs(t, err, ErrUnsupported)
	}
	for _, hash := range []string{"", "*", "s3cret", "$plaintext$s3cret", "!" + fromLibc[0], "$1$salt$wWmJobEJxrrGzC.6ejr/J1"} {
		_, err := Verify("s3cret", hash)
		assert.ErrorIs(t, err, ErrUnsupported, hash)
	}
}

func TestEveryFailureMeetsEachCostOnce(t *testing.T) {
	costs := counted(append([]string{"*"}, fromLibc...)...)
	for _, own := range fromLibc {
		assert.ElementsMatch(t, fromLibc, append(costs.Decoys(own), own))
	}
	assert.ElementsMatch(t, fromLibc, costs.Decoys(""))
	costs.Count(fromLibc[0], -1)
	assert.ElementsMatch(t, fromLibc[1:], costs.Decoys(""))
}

func counted(hashes ...string) Costs {
	costs := Costs{}
	for _, hash := range hashes {
		costs.Count(hash, 1)
	}
	return costs
}

// costing returns a whole hash, of no password, with these settings.
func costing(settings string) string {
	switch settings[1] {
	case '2':
		return settings + strings.Repeat(".", 53)
	case '6':
		return settings + "salt$" + strings.Repeat(".", 86)
	}
	return settings + "salt$" + strings.Repeat(".", 43)
}

var costliest = []string{"$5$rounds=5000000$", "$6$rounds=2000000$", "$2b$14$", "$y$jDT$", "$y$jF5$"}

func TestCostlyHashesAreNeverRun(t *testing.T) {
	for _, settings := range costliest {
		assert.Equal(t, settings, cost(costing(settings)))
	}
	for _, settings := range []string{
		"$5$rounds=5000001$", "$5$rounds=999999999$", "$6$rounds=2000001$", "$6$rounds=9999999$",
		"$2a$15$", "$2b$17$", "$2y$31$", "$y$jET$", "$y$jFT$", "$y$jF6$", "$y$jZT$",
	} {
		_, err := Verify("s3cret", costing(settings))
		assert.ErrorIs(t, err, ErrTooCostly, settings)
		assert.Empty(t, counted(costing(settings)), "it would stall everybody's failures")
	}
}

func BenchmarkCostliest(b *testing.B) {
	for _, settings := range costliest {
		b.Run(settings, func(b *testing.B) {
			for b.Loop() {
				_, err := Verify("correct horse", costing(settings))
				require.NoError(b, err)
			}
		})
	}
}

func BenchmarkVerify(b *testing.B) {
	for name, yescrypt := range map[string]bool{"sha256": false, "yescrypt": true} {
		hash, err := Hash("correct horse", yescrypt)
		require.NoError(b, err)
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				_, _ = Verify("correct horse", hash)
			}
		})
	}
}
