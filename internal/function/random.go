package function

import (
	"math"
	"math/rand/v2"
	"sync"
	"sync/atomic"

	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

func init() {
	define("random", takes().gives(float8), env0(func(env *Env) (float64, error) {
		return env.Random.next(), nil
	})).volatile()
	define("setseed", takes(float8).gives(types.Void.Type()), env1(setSeed)).volatile()
}

// Random is a connection's source of random numbers. It is safe for concurrent use, and takes no lock
// until it has a seed.
type Random struct {
	seeded atomic.Pointer[rand.Rand]
	mutex  sync.Mutex
}

func (r *Random) next() float64 {
	if r == nil || r.seeded.Load() == nil {
		return rand.Float64()
	}
	r.mutex.Lock()
	defer r.mutex.Unlock()
	return r.seeded.Load().Float64()
}

func setSeed(env *Env, seed float64) (string, error) {
	switch {
	case math.IsNaN(seed) || math.Abs(seed) > 1:
		return "", badArgument("setseed parameter %g is out of allowed range [-1,1]", seed)
	case env.Random == nil:
		return "", sqlerr.Unsupported("setseed without a connection")
	}
	env.Random.seeded.Store(rand.New(rand.NewPCG(math.Float64bits(seed), 0)))
	return "", nil
}
