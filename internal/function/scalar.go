package function

import "fbsql/internal/types"

// body makes the kernel of a scalar for one goroutine. That kernel is given at least one row, and
// an out already reset to the result's type, and already NULL where a strict call's argument is. It
// must skip those rows, or at least not fail on them, since their slots hold arbitrary values.
type body func() Kernel

// definition is a declared scalar: strict and immutable until told otherwise.
type definition struct {
	body        body
	acceptsNull bool
	volatility  Volatility
	failure     Failure
	isIndexed   bool
}

// define declares a function under each of the blank-separated names.
func define(names string, s signature, b body) *definition {
	d := &definition{body: b}
	functions.add(names, s, d.build)
	return d
}

// defineOperator is define for operators.
func defineOperator(names string, s signature, b body) *definition {
	d := &definition{body: b}
	operators.add(names, s, d.build)
	return d
}

// onNull has the body called for NULL arguments too.
func (d *definition) onNull() *definition {
	d.acceptsNull = true
	return d
}

// fails narrows what can make a call fail, so that conditions with it may run earlier.
func (d *definition) fails(cause Failure) *definition {
	d.failure = cause
	return d
}

// indexed marks a test that bitmaps answer, which never fails.
func (d *definition) indexed() {
	d.isIndexed, d.failure = true, NeverFails
}

func (d *definition) stable() { d.volatility = Stable }

func (d *definition) volatile() { d.volatility = Volatile }

func (d *definition) build(c call) *Scalar {
	s := &Scalar{Name: c.name, Args: c.args, Result: c.result, Strict: !d.acceptsNull, Volatility: d.volatility}
	s.Failure, s.Indexed = d.failure, d.isIndexed
	s.New = func() Kernel { return (&runner{scalar: s, kernel: d.body()}).run }
	return s
}

// runner does what all scalars share: it readies out, and computes only once for constants.
type runner struct {
	scalar *Scalar
	kernel Kernel
	once   *singleRow
}

type singleRow struct {
	args []*types.Vector
	out  types.Vector
}

func (r *runner) run(env *Env, args []*types.Vector, n int, out *types.Vector) error {
	constant := r.scalar.Volatility != Volatile
	for _, arg := range args {
		constant = constant && arg.Const
	}
	if constant && n > 1 {
		return r.runOnce(env, args, n, out)
	}
	out.Reset(r.scalar.Result, n)
	if n == 0 {
		return nil
	}
	if r.scalar.Strict {
		for _, arg := range args {
			out.AddNulls(arg)
		}
	}
	err := r.kernel(env, args, n, out)
	out.Const = constant
	return err
}

func (r *runner) runOnce(env *Env, args []*types.Vector, n int, out *types.Vector) error {
	if r.once == nil {
		r.once = &singleRow{}
		for range args {
			r.once.args = append(r.once.args, &types.Vector{})
		}
	}
	for i, arg := range args {
		*r.once.args[i] = arg.Slice(0, 1)
	}
	if err := r.run(env, r.once.args, 1, &r.once.out); err != nil {
		return err
	}
	out.Repeat(&r.once.out, 0, n)
	return nil
}
