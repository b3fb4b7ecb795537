//go:build !unix

package main

import "time"

func processorTime() time.Duration { panic("an idle node is measured only on Unix") }
