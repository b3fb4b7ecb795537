package config

import (
	"io/fs"
	"syscall"
	"time"
)

// changeTime also moves when a tool such as "cp -p" puts the old time back.
func changeTime(info fs.FileInfo) time.Time {
	if stat, ok := info.Sys().(*syscall.Stat_t); ok {
		return time.Unix(stat.Ctim.Unix())
	}
	return info.ModTime()
}
