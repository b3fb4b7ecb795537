package tfa

import (
	"bytes"
	"cmp"
	"crypto/rand"
	"errors"
	"image"
	"image/color"
	"image/png"

	"github.com/boombuler/barcode/qr"

	"github.com/realmgate/realmgate/internal/factor/totp"
)

const (
	secretSize   = 20 // bytes, as RFC 4226 recommends
	quietZone    = 4  // light modules that a scanner needs around a QR code
	modulePixels = 6
)

// TOTPOptions describe a new [TOTPKey].
type TOTPOptions struct {
	Issuer string // the service's name, as the app shows it
	User   string
	Digits int // 6 (the default), 7 or 8
	Step   int // seconds for each code; 30 by default
}

// TOTPKey is a fresh secret for a user to put in their app. It is stored only
// once the user has shown a right code for it. Printing it hides the secret.
type TOTPKey struct {
	key     totp.Key
	options TOTPOptions
}

// NewTOTPKey makes a key with a random secret of 160 bits.
func NewTOTPKey(options TOTPOptions) (*TOTPKey, error) {
	secret := make([]byte, secretSize)
	rand.Read(secret)
	key, err := totp.New(secret, cmp.Or(options.Digits, totp.DefaultDigits), cmp.Or(options.Step, totp.DefaultStep))
	if err != nil {
		return nil, err
	}
	return &TOTPKey{key: key, options: options}, nil
}

// Secret returns the secret in Base32, for typing in.
func (k *TOTPKey) Secret() string { return k.key.Base32() }

// URI returns the otpauth:// URI, which holds the secret.
func (k *TOTPKey) URI() string { return k.key.URI(k.options.Issuer, k.options.User) }

// String leaves out the secret.
func (k TOTPKey) String() string { return k.key.String() }

// GoString hides the secret from %#v.
func (k TOTPKey) GoString() string { return k.String() }

// Modules returns the rows of the URI's QR code, margin included; true is dark.
func (k *TOTPKey) Modules() ([][]bool, error) {
	code, err := qr.Encode(k.URI(), qr.M, qr.Unicode)
	if err != nil { // which may quote the URI
		return nil, errors.New("the issuer and user name are too long for a QR code")
	}
	size := code.Bounds().Dx()
	rows := make([][]bool, size+2*quietZone)
	for y := range rows {
		rows[y] = make([]bool, len(rows))
	}
	for y := range size {
		for x := range size {
			red, _, _, _ := code.At(x, y).RGBA()
			rows[y+quietZone][x+quietZone] = red == 0
		}
	}
	return rows, nil
}

// PNG returns the URI's QR code as an image.
func (k *TOTPKey) PNG() ([]byte, error) {
	rows, err := k.Modules()
	if err != nil {
		return nil, err
	}
	size := len(rows) * modulePixels
	img := image.NewPaletted(image.Rect(0, 0, size, size), color.Palette{color.White, color.Black})
	for y := range size {
		for x := range size {
			if rows[y/modulePixels][x/modulePixels] {
				img.SetColorIndex(x, y, 1)
			}
		}
	}
	var out bytes.Buffer
	if err := png.Encode(&out, img); err != nil {
		return nil, err
	}
	return out.Bytes(), nil
}
