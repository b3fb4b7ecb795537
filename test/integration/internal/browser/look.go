package browser

import (
	"flag"
	"os"
	"path/filepath"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var screenshots = flag.String("screenshots", "", "`folder` to save a picture of each page in")

type screen struct {
	name, scheme  string
	width, height int64
}

var wide, narrow = screen{"wide", "light", 1100, 600}, screen{"narrow", "dark", 360, 640}

func (p Person) setScreen(s screen) {
	_, err := chromedp.Call(p.Context, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{
		Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: s.scheme}},
	})
	require.NoError(p.T, err)
	p.Do(chromedp.EmulateViewport(s.width, s.height))
}

// Look checks the page on a phone in the dark and on a desktop in the light: it
// must fit, and axe-core must find nothing of any weight.
func (p Person) Look(name string) {
	p.T.Helper()
	cache, err := os.UserCacheDir()
	require.NoError(p.T, err)
	axe, err := os.ReadFile(filepath.Join(cache, "realmgate-axe", "axe.min.js"))
	require.NoError(p.T, err, "test/integration/install fetches axe-core")
	p.Ask(`%s; ""`, axe)
	for _, s := range []screen{narrow, wide} {
		p.setScreen(s)
		assert.Equal(p.T, "0", p.Ask(`String(document.documentElement.scrollWidth - document.documentElement.clientWidth)`), "%s overflows a %s screen", name, s.name)
		assert.Empty(p.T, p.Ask(`axe.run({preload: false, resultTypes: ["violations"]}).then(r => {
			if (!r.passes.length) throw new Error("axe has checked nothing");
			return r.violations.map(v => v.impact + ": " + v.id + ": " + v.nodes.map(n => n.html).join(" ")).join("\n");
		})`), "axe on %s, %s", name, s.name)
		if *screenshots != "" {
			png, err := chromedp.Run(p.Context, chromedp.FullScreenshot(100))
			require.NoError(p.T, err)
			require.NoError(p.T, os.WriteFile(filepath.Join(*screenshots, name+"-"+s.name+".png"), png, 0o644))
		}
	}
}
