package ticket

import (
	"net/url"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/internal/secretfile"
)

var (
	start   = time.Unix(1_800_000_000, 0)
	claims  = Claims{Prefix: "PVE:joe@pve", Issued: start, Generation: 7, Data: "data"}
	binding = Binding{Session, "joe@pve", "hash"}
)

func fixedKeys(t testing.TB) *secretfile.Table {
	table, err := secretfile.TicketKeys.Parse([]byte("1800000000 000102030405060708090a0b0c0d0e0f101112131415161718191a1b1c1d1e1f"))
	require.NoError(t, err)
	return table
}

func verify(keys *Keys, value string, b Binding, now time.Time) (Claims, error) {
	parsed, err := Parse(value, now, Lifetime)
	if err != nil {
		return Claims{}, err
	}
	return keys.Verify(parsed, b)
}

func TestValidityAndBinding(t *testing.T) {
	keys := NewKeys(fixedKeys(t))
	value := keys.Sign(claims, binding)
	assert.Regexp(t, `^PVE:joe@pve:6B49D200::[A-Za-z0-9+/=]+$`, value)
	for age, want := range map[time.Duration]error{0: nil, -Skew: nil, Lifetime - time.Second: nil, -Skew - time.Second: ErrExpired, Lifetime: ErrExpired} {
		_, err := verify(keys, value, binding, start.Add(age))
		assert.ErrorIs(t, err, want, age)
	}
	for _, other := range []Binding{{CSRF, "joe@pve", "hash"}, {Session, "ann@pve", "hash"}, {Session, "joe@pveh", "ash"}} {
		_, err := verify(keys, value, other, start)
		assert.ErrorIs(t, err, ErrSignature)
	}
	for i := range len(value) {
		_, err := verify(keys, value[:i]+string(value[i]^1)+value[i+1:], binding, start)
		assert.Error(t, err, i)
	}
}

func TestRotationKeepsTheKeyBefore(t *testing.T) {
	table := fixedKeys(t)
	issued := start.Add(rotateAfter - time.Minute)
	value := NewKeys(table).Sign(Claims{Issued: issued}, binding)
	for _, step := range []struct {
		after time.Duration
		keys  int
		want  error
	}{{time.Hour, 1, nil}, {rotateAfter, 2, nil}, {rotateAfter, 2, nil}, {2 * rotateAfter, 2, ErrNewerKey}} {
		if keys, now := NewKeys(table), start.Add(step.after); keys.Due(now) {
			table = keys.Rotate(table, now)
		}
		assert.Equal(t, step.keys, table.Len())
		_, err := verify(NewKeys(table), value, binding, issued)
		assert.ErrorIs(t, err, step.want)
	}
}

func FuzzVerify(f *testing.F) {
	keys := NewKeys(fixedKeys(f))
	genuine := keys.Sign(claims, binding)
	f.Add(genuine)
	f.Add(genuine + "\n")
	f.Fuzz(func(t *testing.T, value string) {
		got, err := verify(keys, value, binding, start)
		require.Equal(t, value == genuine, err == nil)
		if err == nil {
			require.Equal(t, claims, got)
		}
	})
}

func FuzzUnescape(f *testing.F) {
	for _, seed := range []string{"", "a%3Ab+%2f%25", "%", "%4", "a%4g", "%%41"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, value string) {
		want, err := url.PathUnescape(value)
		got, ok := Unescape(value)
		require.Equal(t, err == nil, ok)
		require.Equal(t, want, got)
	})
}
