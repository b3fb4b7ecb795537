//go:build !linux

package config

import (
	"errors"
	"io/fs"
	"os"
	"time"
)

const (
	hasChangeTime         = false
	accessACL, defaultACL = "", ""
)

func changeTime(info fs.FileInfo) time.Time { return info.ModTime() }

func isMountPoint(string) bool { return false }

func checkRemovable(string) error { return nil }

func awaitTruncation(*os.File) {}

func readACL(string, string) (grants, error) { return nil, nil }

func writeACL(*os.File, grants) error { return errors.ErrUnsupported }

func copyLabels(string, *os.File) {}
