package sqlfilter

// outcome holds the rows on which a test is true, and those on which it is
// false. On the others it fails, and they are selected neither way.
type outcome struct{ yes, no expr }

// failed is the outcome of a test that cannot be made.
var failed = outcome{yes: never, no: never}

// side returns the rows on which the test comes out as wanted.
func (o outcome) side(wanted bool) expr {
	if wanted {
		return o.yes
	}
	return o.no
}

func (o outcome) alwaysFails() bool { return o.yes.isNever() && o.no.isNever() }

// plus adds the outcome of the same test on other rows.
func (o outcome) plus(other outcome) outcome {
	return outcome{yes: or(o.yes, other.yes), no: or(o.no, other.no)}
}

// or adds the outcome of a test that can be made only where guard holds.
func (o outcome) or(guard, test expr) outcome {
	return o.plus(outcome{yes: and(guard, test), no: and(guard, not(test))})
}

// unsureWhere leaves out the rows on which the test is false in SQL, but may be true in a check.
func (o outcome) unsureWhere(doubt expr) outcome {
	return outcome{yes: o.yes, no: and(o.no, not(doubt))}
}

// where narrows o to the rows on which guard holds.
func (o outcome) where(guard expr) outcome {
	return outcome{yes: and(o.yes, guard), no: and(o.no, guard)}
}
