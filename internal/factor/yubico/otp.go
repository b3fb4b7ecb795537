// Package yubico speaks Yubico's validation protocol 2.0.
package yubico

import "strings"

const (
	tokenLength = 32
	maxIDLength = 16
)

// isModhex reports whether s has only the letters that a YubiKey types.
func isModhex(s string) bool { return strings.Trim(s, "cbdefghijklnrtuv") == "" }

// IsPublicID reports whether s, in lower case, can name a YubiKey.
func IsPublicID(s string) bool { return s != "" && len(s) <= maxIDLength && isModhex(s) }

// PublicID returns the part of a lower-case OTP that names the key, and whether
// otp has the form of one.
func PublicID(otp string) (string, bool) {
	if len(otp) < tokenLength || len(otp) > tokenLength+maxIDLength || !isModhex(otp) {
		return "", false
	}
	return otp[:len(otp)-tokenLength], true
}
