package tfa

import (
	"errors"
	"log/slog"
	"strings"

	"github.com/realmgate/realmgate/internal/factor/yubico"
)

// Answer is a user's reply to a challenge. Printing or logging it hides Value.
type Answer struct {
	Kind Kind
	// Value is a code, a key, an OTP, or the JSON of the browser's credential.
	Value string
}

// ParseAnswer reads "<kind>:<value>", as in "recovery:1111-2222-3333-4444". The
// kind may be left out before a TOTP code, a recovery key or a Yubico OTP.
func ParseAnswer(text string) (Answer, error) {
	text = strings.TrimSpace(text)
	name, value, named := strings.Cut(text, ":")
	answer := Answer{Kind: Kind(strings.ToLower(name)), Value: strings.TrimSpace(value)}
	if !named {
		answer = Answer{Kind: kindOf(strings.ToLower(text)), Value: text}
	}
	switch answer.Kind {
	case TOTP, WebAuthn, U2F, Yubico, Recovery:
		if answer.Value != "" {
			return answer, nil
		}
	}
	return Answer{}, errors.New(`a second factor is a TOTP code, or a value after "totp:", "recovery:", "yubico:", "webauthn:" or "u2f:"`)
}

func kindOf(value string) Kind {
	if _, ok := yubico.PublicID(value); ok {
		return Yubico
	}
	if strings.Trim(value, "0123456789 ") == "" {
		return TOTP
	}
	if strings.Count(value, "-") == 3 && strings.Trim(value, "0123456789abcdef-") == "" {
		return Recovery
	}
	return ""
}

// String returns the kind alone.
func (a Answer) String() string { return string(a.Kind) + ":(hidden)" }

// GoString hides the value from %#v.
func (a Answer) GoString() string { return a.String() }

// LogValue hides the value from log/slog.
func (a Answer) LogValue() slog.Value { return slog.StringValue(a.String()) }
