package function

import "fbsql/internal/types"

// The helpers in this file turn a Go function of one row into the body of a vectorised function, which the
// rest of the package calls lifting it. Each skips the rows that are already NULL, and stops at the first
// error. mapN takes a function that cannot fail, tryN one that can, and envN one that also needs the Env.

// value is the Go type of a class of scalars. A boolean is an int64: see types.BoolInt.
type value interface {
	int64 | float64 | string | types.Decimal | types.Duration
}

// values returns the slice of v that holds Ts.
func values[T value](v *types.Vector) []T {
	var slice any
	switch any((*T)(nil)).(type) {
	case *int64:
		slice = &v.Ints
	case *float64:
		slice = &v.Floats
	case *string:
		slice = &v.Strings
	case *types.Decimal:
		slice = &v.Decimals
	case *types.Duration:
		slice = &v.Intervals
	}
	return *slice.(*[]T)
}

// stateless is the body of a kernel that keeps nothing between batches.
func stateless(k Kernel) body { return func() Kernel { return k } }

// rowFunc computes row i of out.
type rowFunc func(env *Env, args []*types.Vector, i int, out *types.Vector) error

// perRow lifts a function that the typed helpers below cannot: one with lists, NULL results or many arguments.
func perRow(f rowFunc) body {
	return stateless(func(env *Env, args []*types.Vector, n int, out *types.Vector) error {
		for i := range n {
			if out.IsNull(i) {
				continue
			}
			if err := f(env, args, i, out); err != nil {
				return err
			}
		}
		return nil
	})
}

// withState gives each goroutine a body of its own, which may therefore keep a memo or a buffer.
func withState(newBody func() body) body { return func() Kernel { return newBody()() } }

func map1[A, R value](f func(A) R) body {
	return stateless(func(_ *Env, args []*types.Vector, n int, out *types.Vector) error {
		a, results := values[A](args[0])[:n], values[R](out)[:n]
		for i := range results {
			if !out.IsNull(i) {
				results[i] = f(a[i])
			}
		}
		return nil
	})
}

func map2[A, B, R value](f func(A, B) R) body {
	return stateless(func(_ *Env, args []*types.Vector, n int, out *types.Vector) error {
		a, b, results := values[A](args[0])[:n], values[B](args[1])[:n], values[R](out)[:n]
		for i := range results {
			if !out.IsNull(i) {
				results[i] = f(a[i], b[i])
			}
		}
		return nil
	})
}

func try1[A, R value](f func(A) (R, error)) body {
	return env1(func(_ *Env, a A) (R, error) { return f(a) })
}

func try2[A, B, R value](f func(A, B) (R, error)) body {
	return stateless(func(_ *Env, args []*types.Vector, n int, out *types.Vector) (err error) {
		a, b, results := values[A](args[0])[:n], values[B](args[1])[:n], values[R](out)[:n]
		for i := 0; i < n && err == nil; i++ {
			if !out.IsNull(i) {
				results[i], err = f(a[i], b[i])
			}
		}
		return err
	})
}

func try3[A, B, C, R value](f func(A, B, C) (R, error)) body {
	return env3(func(_ *Env, a A, b B, c C) (R, error) { return f(a, b, c) })
}

func env0[R value](f func(*Env) (R, error)) body {
	return stateless(func(env *Env, _ []*types.Vector, n int, out *types.Vector) (err error) {
		results := values[R](out)
		for i := 0; i < n && err == nil; i++ {
			results[i], err = f(env)
		}
		return err
	})
}

func env1[A, R value](f func(*Env, A) (R, error)) body {
	return stateless(func(env *Env, args []*types.Vector, n int, out *types.Vector) (err error) {
		a, results := values[A](args[0])[:n], values[R](out)[:n]
		for i := 0; i < n && err == nil; i++ {
			if !out.IsNull(i) {
				results[i], err = f(env, a[i])
			}
		}
		return err
	})
}

func env2[A, B, R value](f func(*Env, A, B) (R, error)) body {
	return stateless(func(env *Env, args []*types.Vector, n int, out *types.Vector) (err error) {
		a, b, results := values[A](args[0])[:n], values[B](args[1])[:n], values[R](out)[:n]
		for i := 0; i < n && err == nil; i++ {
			if !out.IsNull(i) {
				results[i], err = f(env, a[i], b[i])
			}
		}
		return err
	})
}

func env3[A, B, C, R value](f func(*Env, A, B, C) (R, error)) body {
	return stateless(func(env *Env, args []*types.Vector, n int, out *types.Vector) (err error) {
		a, b, c, results := values[A](args[0]), values[B](args[1]), values[C](args[2]), values[R](out)
		for i := 0; i < n && err == nil; i++ {
			if !out.IsNull(i) {
				results[i], err = f(env, a[i], b[i], c[i])
			}
		}
		return err
	})
}

// optional returns row i of an argument that a call may leave out.
func optional[T value](args []*types.Vector, position, i int, otherwise T) T {
	if position >= len(args) {
		return otherwise
	}
	return values[T](args[position])[i]
}

// memo caches the value that was prepared from the last key, such as a compiled pattern, so that a constant
// argument is prepared once. It compares keys, because Vector.Const holds only within a batch.
type memo[K comparable, V any] struct {
	key      K
	prepared V
	valid    bool
}

func (m *memo[K, V]) get(key K, prepare func(K) (V, error)) (V, error) {
	if m.valid && m.key == key {
		return m.prepared, nil
	}
	var err error
	m.prepared, err = prepare(key)
	m.key, m.valid = key, err == nil
	return m.prepared, err
}
