package config

import "time"

const defaultPoll = 250 * time.Millisecond
