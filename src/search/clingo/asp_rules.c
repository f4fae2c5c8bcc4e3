/*
 * The rules of the stable-model encodings. They do not depend on the system, only the facts do.
 *
 * Recursive rules are kept to one join each, and conjunctions are read part by part: otherwise
 * gringo rescans a predicate in each iteration, and deep derivations take quadratic time.
 */
#include "postgres.h"

#include "search/clingo/asp.h"

static const char *const common_rules =
	"% An answer set is an execution that reaches a goal: a change of the result.\n"
	"% G is an independent group of instances. Within it, everything is a number:\n"
	"%   start(G,P)           a running instance is at place P; no two share a place\n"
	"%   flood(G,P)           any number of new instances can start at P\n"
	"%   move(G,M,P,Q,C)      move M leads from P to Q if condition C holds\n"
	"%   effect(G,M,E,W,C,F)  write W of M adds the new row F if C holds just before it\n"
	"%   all(G,C,I,D)         C holds if its parts D, numbered I, all do; 0 always holds\n"
	"%   any(G,C,D)           C holds if some such D does; a row is a condition too\n"
	"%   absent(G,C,F)        C holds until row F is added\n"
	"%   goal(G,C)            the result has changed if C holds\n"
	"%   rounds(G,N,K)        time runs for N rounds of K moments, one for each write\n"
	"#defined start/2. #defined move/5. #defined effect/6. #defined all/4. #defined any/3.\n"
	"#defined absent/3. #defined goal/2. #defined rounds/3. #defined step/3. #defined fires/3.\n"
	"\n"
	"% Conditions at each moment T.\n"
	"moment(G,0..N*K) :- rounds(G,N,K).\n"
	"width(G,C,I) :- all(G,C,I,_), not all(G,C,I+1,_).\n"
	"holds(G,T,0) :- moment(G,T).\n"
	"given(G,T,C,I) :- holds(G,T,D), all(G,C,I,D).\n"
	"prefix(G,T,C,1) :- given(G,T,C,1).\n"
	"prefix(G,T,C,I+1) :- prefix(G,T,C,I), given(G,T,C,I+1).\n"
	"holds(G,T,C) :- prefix(G,T,C,I), width(G,C,I).\n"
	"holds(G,T,C) :- holds(G,T,D), any(G,C,D).\n"
	"holds(G,T,C) :- moment(G,T), absent(G,C,F), not holds(G,T,F).\n"
	"enabled(G,T,M) :- holds(G,T,C), move(G,M,_,_,C).\n"
	"instable :- goal(G,C), rounds(G,N,K), holds(G,N*K,C).\n";

/* Exact because a flood's moves are benign: see config_flood. */
static const char *const flood_rules =
	"\n"
	"% Between rounds, new instances add all that they can: a fixpoint.\n"
	"flooded(G,R*K,P) :- flood(G,P), rounds(G,N,K), R = 0..N.\n"
	"offered(G,T,M) :- flooded(G,T,P), move(G,M,P,_,_).\n"
	"open(G,T,M) :- offered(G,T,M), enabled(G,T,M).\n"
	"flooded(G,T,Q) :- open(G,T,M), move(G,M,_,Q,_).\n"
	"selects(G,T,M,F) :- holds(G,T,C), effect(G,M,_,_,C,F).\n"
	"holds(G,T,F) :- open(G,T,M), selects(G,T,M,F).\n";

/*
 * The steps of an execution and the effects that fired form a stable model, derived in the order
 * of the execution. Conversely, run the steps of a stable model in the order in which they are
 * derived as done: all that a step waits for is there by then, and more facts never hinder it.
 * Others see a step's facts only once it is done, so its writes are atomic.
 */
static const char *const path_rules =
	"\n"
	"% Without negation or cycles, each instance picks a path, and the effects to wait for.\n"
	"% No clock is needed: a stable model is well founded, which orders the steps.\n"
	"route(G,P) :- start(G,P), rounds(G,0,_).\n"
	"route(G,Q) :- pick(G,M), move(G,M,_,Q,_).\n"
	"{ pick(G,M) : move(G,M,P,_,_) } 1 :- route(G,P).\n"
	"{ fires(G,M,E) } :- pick(G,M), effect(G,M,E,_,C,_), C != 0.\n"
	"adds(G,M,W,F) :- pick(G,M), effect(G,M,_,W,0,F).\n"
	"adds(G,M,W,F) :- fires(G,M,E), effect(G,M,E,W,_,F).\n"
	"ready(G,M,E) :- pick(G,M), effect(G,M,E,_,_,_), not fires(G,M,E).\n"
	"ready(G,M,E) :- holds(G,0,C), effect(G,M,E,0,C,_), C != 0.\n"
	"ready(G,M,E) :- sees(G,M,W,C), effect(G,M,E,W,C,_).\n"
	"at(G,P) :- start(G,P).\n"
	"at(G,Q) :- done(G,M), move(G,M,_,Q,_).\n"
	"arrived(G,M) :- at(G,P), move(G,M,P,_,_).\n"
	"begun(G,M) :- pick(G,M), arrived(G,M), enabled(G,0,M).\n"
	"pending(G,M,E) :- begun(G,M), effect(G,M,E,_,_,_), not effect(G,M,E-1,_,_,_).\n"
	"pending(G,M,E+1) :- pending(G,M,E), ready(G,M,E).\n"
	"done(G,M) :- pending(G,M,E), not effect(G,M,E,_,_,_).\n"
	"done(G,M) :- begun(G,M), not effect(G,M,_,_,_,_).\n"
	"holds(G,0,F) :- done(G,M), adds(G,M,_,F).\n"
	"step(G,0,M) :- done(G,M).\n"
	":- pick(G,M), not done(G,M).\n"
	"\n"
	"% A later write also sees what the earlier writes of its own move add.\n"
	"asks(G,M,W,C) :- effect(G,M,_,W,C,_), W > 0, C != 0, rounds(G,0,_).\n"
	"asks(G,M,W,D) :- asks(G,M,W,C), all(G,C,_,D).\n"
	"asks(G,M,W,D) :- asks(G,M,W,C), any(G,C,D).\n"
	"sees(G,M,W,C) :- asks(G,M,W,C), holds(G,0,C).\n"
	"sees(G,M,W,F) :- asks(G,M,W,F), adds(G,M,V,F), V < W.\n"
	"sees(G,M,W,C) :- asks(G,M,W,C), any(G,C,D), sees(G,M,W,D).\n"
	"sees(G,M,W,C) :- asks(G,M,W,C), width(G,C,_), sees(G,M,W,D) : all(G,C,_,D).\n";

/*
 * Cut an execution after each move of a running instance that adds a fact: there is one such move
 * for each fact at most. The facts stay the same within a piece, so its silent moves commute and
 * their loops can go. Silent moves after the last cut do not affect a target.
 */
static const char *const round_rules =
	"\n"
	"% Otherwise, in each round instances may move silently, and then at most one adds rows.\n"
	"round(G,R*K) :- rounds(G,N,K), R = 0..N-1.\n"
	"at(G,0,P) :- start(G,P), round(G,0).\n"
	"onward(G,M,P) :- move(G,M,P,Q,_), move(G,_,Q,_,_).\n"
	"loud(G,T,M) :- round(G,T), effect(G,M,_,_,C,F), holds(G,T,C), not holds(G,T,F).\n"
	"passes(G,T,P) :- at(G,T,P), round(G,T).\n"
	"{ slide(G,T,M) : onward(G,M,P), enabled(G,T,M), not loud(G,T,M) } 1 :- passes(G,T,P).\n"
	"passes(G,T,Q) :- slide(G,T,M), move(G,M,_,Q,_).\n"
	"slid(G,T,P) :- slide(G,T,M), move(G,M,P,_,_).\n"
	"rests(G,T,P) :- passes(G,T,P), not slid(G,T,P).\n"
	"{ act(G,T,M) : rests(G,T,P), move(G,M,P,_,_), enabled(G,T,M), loud(G,T,M) } 1 :- round(G,T).\n"
	"acted(G,T,P) :- act(G,T,M), move(G,M,P,_,_).\n"
	"at(G,T+K,Q) :- act(G,T,M), move(G,M,_,Q,_), rounds(G,_,K).\n"
	"at(G,T+K,P) :- rests(G,T,P), not acted(G,T,P), rounds(G,_,K).\n"
	"step(G,2*T,M) :- slide(G,T,M).\n"
	"step(G,2*T+1,M) :- act(G,T,M).\n"
	"\n"
	"% Each write reads one moment and adds to the next. Rows stay.\n"
	"row(G,F) :- effect(G,_,_,_,_,F).\n"
	"holds(G,T+W+1,F) :- act(G,T,M), effect(G,M,_,W,C,F), holds(G,T+W,C).\n"
	"holds(G,T+1,F) :- holds(G,T,F), row(G,F), moment(G,T+1).\n"
	"\n"
	"% The execution may stop, and then stays stopped.\n"
	"busy(G,T) :- act(G,T,_).\n"
	":- slide(G,T,_), not busy(G,T).\n"
	":- busy(G,T), T > 0, rounds(G,_,K), not busy(G,T-K).\n";

void
asp_print_rules(const AspProgram *program, StringInfo out)
{
	appendStringInfoString(out, common_rules);
	if (program->floods)
		appendStringInfoString(out, flood_rules);
	if (program->paths)
		appendStringInfoString(out, path_rules);
	if (program->rounds)
		appendStringInfoString(out, round_rules);
}
