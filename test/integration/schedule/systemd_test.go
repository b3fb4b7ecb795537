// Package schedule_test holds calendar events against systemd's reading of them.
package schedule_test

import (
	"fmt"
	"math/rand/v2"
	"os/exec"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/internal/calendar"
)

const iterations = 6

// events are in the syntax that the two share. Their hours are not those at which
// clocks change: systemd leaves out a time that they jump over.
func events() []string {
	random := rand.New(rand.NewPCG(1, 2))
	pick := func(choices string) string {
		list := strings.Split(choices, "|")
		return list[random.IntN(len(list))]
	}
	list := strings.Fields("daily weekly monthly quarterly semiannually yearly annually")
	for range 200 {
		list = append(list, pick("||mon..fri |sat,sun |Wednesday |tue,thu..sat ")+
			pick("||*-1..7 |*-*-31 |2,8-1/10 |2026..2040-1/2-13 |3..10/7-25..31 ")+
			pick("0|12|23|5..7|8..17,22|6..18/4")+":"+pick("0|30|59|0/15|5,50..52")+pick("||:07|:0/30")+pick("||| UTC"))
	}
	return list
}

var elapse = regexp.MustCompile(`(?m)^ *(?:Next elapse|Iter\. #\d+): \w+ (.*)$`)

func TestAgreesWithSystemd(t *testing.T) {
	list := events()
	for _, zone := range []string{"UTC", "Europe/Vienna", "America/New_York", "Australia/Lord_Howe"} {
		loc, err := time.LoadLocation(zone)
		require.NoError(t, err)
		for _, day := range []string{"2027-03-13", "2027-03-27", "2027-10-02", "2027-10-30", "2028-12-30"} {
			base, err := time.Parse(time.DateTime, day+" 11:11:11")
			require.NoError(t, err)
			args := append([]string{"calendar", fmt.Sprint("--iterations=", iterations), fmt.Sprint("--base-time=@", base.Unix())}, list...)
			cmd := exec.CommandContext(t.Context(), "systemd-analyze", args...)
			cmd.Env = []string{"TZ=" + zone}
			out, err := cmd.CombinedOutput()
			require.NoError(t, err, "test/integration/install installs it: %s", out)
			answers := strings.Split(string(out), "Normalized form:")[1:]
			require.Len(t, answers, len(list))

			for i, text := range list {
				event, err := calendar.Parse(text)
				require.NoError(t, err)
				wanted := elapse.FindAllStringSubmatch(answers[i], -1)
				require.Len(t, wanted, iterations, answers[i])
				at := base
				for _, want := range wanted {
					at = event.Next(at, loc)
					assert.Equal(t, want[1], at.In(loc).Format("2006-01-02 15:04:05 MST"), "%q in %s from %s", text, zone, day)
				}
			}
		}
	}
}
