package totp

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestRFC6238Vectors(t *testing.T) {
	const seed = "1234567890123456789012345678901234567890123456789012345678901234"
	hashes := []struct {
		name string
		size int
	}{{"SHA1", 20}, {"SHA256", 32}, {"SHA512", 64}}
	for at, codes := range map[int64][3]string{
		59:          {"94287082", "46119246", "90693936"},
		1111111109:  {"07081804", "68084774", "25091201"},
		1111111111:  {"14050471", "67062674", "99943326"},
		1234567890:  {"89005924", "91819424", "93441116"},
		2000000000:  {"69279037", "90698825", "38618901"},
		20000000000: {"65353130", "77737706", "47863826"},
	} {
		for i, hash := range hashes {
			key, err := Parse("otpauth://totp/x?digits=8&algorithm=" + hash.name + "&secret=" + unpadded.EncodeToString([]byte(seed[:hash.size])))
			require.NoError(t, err)
			assert.Equal(t, []int64{at / 30}, key.Match(codes[i], time.Unix(at, 0)), "%s at %d", hash.name, at)
		}
	}
}

func TestBadURIsAreRefused(t *testing.T) {
	const good = "otpauth://totp/x?secret=GEZDGNBVGY3TQOJQ"
	for _, uri := range []string{
		"", "otpauth://totp/x", "otpauth://totp/x?secret=", "otpauth://totp/x?secret=====", "otpauth://hotp/x?secret=GEZDGNBVGY3TQOJQ",
		good + "A", good + "1", good + "&digits=0", good + "&digits=", good + "&digits=9", good + "&period=0", good + "&algorithm=MD5",
	} {
		_, err := Parse(uri)
		require.Error(t, err, uri)
		assert.NotContains(t, err.Error(), "GEZD")
	}
}

func TestLegacyKeys(t *testing.T) {
	for text, secret := range map[string]string{
		"GEZDGNBVGY3TQOJQ": "1234567890", "gezdgnbvgy3tqojq": "1234567890", "v2-GEZDG===": "123", "v2-0x313233": "123",
		"3232323232323232323232323232323232323232": "22222222222222222222", // hex, though Base32 could read it
	} {
		key, err := ParseLegacy(text, 6, 30)
		require.NoError(t, err, text)
		assert.Equal(t, secret, string(key.Secret))
	}
	for _, text := range []string{"", "x", "v2-", "v2-0x", "v2-0x123", "GEZDGNBV", "GEZDGNBV========", "0101010101010101"} {
		_, err := ParseLegacy(text, 6, 30)
		assert.Error(t, err, text)
	}
}
