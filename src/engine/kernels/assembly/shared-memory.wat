;; The functions that shared-memory.ts declares.
(module
  (import "env" "memory" (memory $scratch 16 32767 shared))
  (import "env" "pageCache" (memory $cache 1 65536 shared))

  (func (export "load8") (param i32) (result i32) (i32.load8_u $cache (local.get 0)))
  (func (export "load32") (param i32) (result i32) (i32.load $cache (local.get 0)))
  (func (export "load64") (param i32) (result i64) (i64.load $cache (local.get 0)))
  (func (export "load128") (param i32) (result v128) (v128.load $cache (local.get 0)))
  (func (export "store8") (param i32 i32) (i32.store8 $cache (local.get 0) (local.get 1)))
  (func (export "store32") (param i32 i32) (i32.store $cache (local.get 0) (local.get 1)))
  (func (export "store64") (param i32 i64) (i64.store $cache (local.get 0) (local.get 1)))
  (func (export "copyFromScratch") (param i32 i32 i32)
    (memory.copy $cache $scratch (local.get 0) (local.get 1) (local.get 2)))

  (func (export "atomicLoad") (param i32) (result i32) (i32.atomic.load $cache (local.get 0)))
  (func (export "atomicStore") (param i32 i32) (i32.atomic.store $cache (local.get 0) (local.get 1)))
  (func (export "atomicAdd") (param i32 i32) (result i32) (i32.atomic.rmw.add $cache (local.get 0) (local.get 1)))
  (func (export "atomicAnd") (param i32 i32) (result i32) (i32.atomic.rmw.and $cache (local.get 0) (local.get 1)))
  (func (export "atomicOr") (param i32 i32) (result i32) (i32.atomic.rmw.or $cache (local.get 0) (local.get 1)))
  (func (export "compareExchange") (param i32 i32 i32) (result i32)
    (i32.atomic.rmw.cmpxchg $cache (local.get 0) (local.get 1) (local.get 2)))
  (func (export "fence") (atomic.fence))
)
