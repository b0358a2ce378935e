package ability

import "testing"

func TestSurveyCountsWhatIsParsed(t *testing.T) {
	for text, want := range map[string][2]int{
		"": {0, 0},
		"permit permission.a DENY Permission.b if all: a.b in [1 -2.5, ['x y', z]]\rforbidden # why\rpermission.c":      {3, 4},
		"# deny permission.a [1]\n@name deny permission.b\nallow permission.c if any: a.b = 'it\\'s deny permission.d'": {1, 0},
		"deny permission.a if all: permission.b = permission.c":                                                         {1, 0},
		sound: {1, 13},
	} {
		policies, values, err := Survey("p.ability", []byte(text))
		if got := [2]int{policies, values}; got != want || err != nil {
			t.Errorf("%s\n got %v and %v, want %v", text, got, err, want)
		}
		if text != "" && len(rules(t, text)) != policies {
			t.Errorf("%s\n has not %d policies", text, policies)
		}
	}
}
