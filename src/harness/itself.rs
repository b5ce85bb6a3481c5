//! The model that runs the structure itself, one call at a time.
//!
//! Its states are the nodes of a tree of sequences of calls with their results. A call may have
//! several results, if the structure makes random choices, or none, if it waits. For a small
//! scenario one exploration grows the whole tree; otherwise it grows as the checker asks.

use std::sync::Arc;

use ghostlin_checker::{
    History, Model, Options, Refusal, Step, Value, check_with, standstill_with,
};
use ghostlin_engine::runtime;
use parking_lot::Mutex;
use smallvec::SmallVec;

use super::plan::{Action, Plan};
use super::specification::Specification;
use super::under_test::UnderTest;

/// The most orders of a scenario's calls that are all run in advance.
const MOST_ORDERS: f64 = 2_000.0;

/// Explores a program of one thread. Gives whether it met no fault, and so covered everything.
pub(super) type RunAlone = fn(Box<dyn Fn() + Send + Sync>) -> bool;

#[derive(Clone, PartialEq)]
struct Request {
    thread: usize,
    operation: usize,
    args: SmallVec<[i64; 2]>,
}

type NodeId = usize;
type Answers = SmallVec<[(Value, NodeId); 1]>;

#[derive(Default)]
struct Node {
    /// How it is reached, unless it is the root.
    origin: Option<(NodeId, Request, Value)>,
    calls: Vec<(Request, Answers)>,
}

struct Tree(Vec<Node>);

impl Tree {
    const ROOT: NodeId = 0;

    fn new() -> Self {
        Self(vec![Node::default()])
    }

    fn known(&self, node: NodeId, request: &Request) -> Option<Answers> {
        self.0[node].calls.iter().find(|(known, _)| known == request).map(|it| it.1.clone())
    }

    fn answers_mut(&mut self, node: NodeId, request: &Request) -> &mut Answers {
        let calls = &mut self.0[node].calls;
        let index = calls.iter().position(|(known, _)| known == request).unwrap_or_else(|| {
            calls.push((request.clone(), Answers::new()));
            calls.len() - 1
        });
        &mut calls[index].1
    }

    fn child(&mut self, node: NodeId, request: &Request, result: Value) -> NodeId {
        let next = self.0.len();
        let answers = self.answers_mut(node, request);
        if let Some(&(_, child)) = answers.iter().find(|(known, _)| *known == result) {
            return child;
        }
        answers.push((result.clone(), next));
        self.0.push(Node { origin: Some((node, request.clone(), result)), calls: Vec::new() });
        next
    }

    fn path_to(&self, node: NodeId) -> Vec<(Request, Value)> {
        let origins = std::iter::successors(self.0[node].origin.as_ref(), |(parent, ..)| {
            self.0[*parent].origin.as_ref()
        });
        let mut path: Vec<_> = origins.map(|it| (it.1.clone(), it.2.clone())).collect();
        path.reverse();
        path
    }
}

/// A fresh structure that is used on one thread.
struct Alone<'a>(&'a Plan, UnderTest);

impl<'a> Alone<'a> {
    fn new(plan: &'a Plan) -> Self {
        Self(plan, UnderTest::new(&plan.description, &plan.cast))
    }

    fn is_enabled(&self, request: &Request) -> bool {
        self.1.is_enabled(&self.0.description.operations[request.operation], request.thread)
    }

    fn call(&self, Request { thread, operation, args }: &Request) -> Value {
        let (Self(Plan { description, .. }, structure), thread) = (self, *thread);
        let operation = &description.operations[*operation];
        let result = structure.call(operation, thread, args);
        let follower = description.follower_of(operation);
        if let Some(follower) = follower.filter(|it| structure.is_enabled(it, thread)) {
            structure.call(follower, thread, &[]);
        }
        result
    }
}

/// Each part's calls, without maintenance.
fn requests(plan: &Plan) -> Vec<Vec<Request>> {
    let of_part = |part: usize| {
        let thread = plan.thread_of(part);
        plan.parts[part].iter().filter_map(move |step| match &step.action {
            &Action::Call { operation, ref args }
                if !plan.description.operations[operation].is_maintenance =>
            {
                Some(Request { thread, operation, args: args.clone() })
            }
            _ => None,
        })
    };
    (0..plan.parts.len()).map(|part| of_part(part).collect()).collect()
}

/// In how many ways the threads' calls can be interleaved.
fn orders(threads: &[Vec<Request>]) -> f64 {
    let ranks = threads.iter().flat_map(|calls| 1..=calls.len());
    ranks.zip(1..).map(|(rank, total)| f64::from(total) / rank as f64).product()
}

/// Makes the calls in the order that the engine chooses, and adds them to the tree.
fn run_some_order(plan: &Plan, parts: &[Vec<Request>], tree: &Mutex<Tree>) {
    let (alone, mut node) = (Alone::new(plan), Tree::ROOT);
    let last = parts.len() - 1;
    for stage in [0..1, 1..last, last..last + 1] {
        let mut left: Vec<_> = parts[stage].iter().map(Vec::as_slice).collect();
        loop {
            left.retain(|calls| !calls.is_empty());
            let chosen = runtime::choose(left.len());
            let Some(request) = left.get_mut(chosen).and_then(|it| it.split_off_first()) else {
                break;
            };
            tree.lock().answers_mut(node, request);
            if alone.is_enabled(request) {
                let result = alone.call(request);
                node = tree.lock().child(node, request, result);
            }
        }
    }
}

struct Oracle {
    plan: Arc<Plan>,
    run_alone: RunAlone,
    /// Whether `run_alone` tries each choice of an order.
    can_choose: bool,
    tree: Mutex<Option<Tree>>,
}

impl Oracle {
    fn plant(&self) -> Tree {
        let (plan, parts) = (Arc::clone(&self.plan), requests(&self.plan));
        let tree = Arc::new(Mutex::new(Tree::new()));
        let shared = Arc::clone(&tree);
        let is_whole = self.can_choose
            && orders(&parts[1..=plan.threads()]) <= MOST_ORDERS
            && (self.run_alone)(Box::new(move || run_some_order(&plan, &parts, &shared)));
        let grown = std::mem::replace(&mut *tree.lock(), Tree::new());
        if is_whole { grown } else { Tree::new() }
    }

    /// What `request` may return after the calls that lead to `node`. A fault is no result.
    fn answers(&self, node: NodeId, request: &Request) -> Answers {
        let mut tree = self.tree.lock();
        let tree = tree.get_or_insert_with(|| self.plant());
        if let Some(answers) = tree.known(node, request) {
            return answers;
        }
        let (plan, path, last) = (Arc::clone(&self.plan), tree.path_to(node), request.clone());
        let (found, results) = std::sync::mpsc::channel();
        (self.run_alone)(Box::new(move || {
            let alone = Alone::new(&plan);
            let result = |request| alone.is_enabled(request).then(|| alone.call(request));
            if path.iter().all(|(request, known)| result(request).as_ref() == Some(known)) {
                result(&last).into_iter().for_each(|result| drop(found.send(result)));
            }
        }));
        results.try_iter().for_each(|result| _ = tree.child(node, request, result));
        tree.answers_mut(node, request).clone()
    }
}

/// The oracle as the model of one history, which says who made each call.
struct OfHistory<'a>(&'a Oracle, &'a History);

impl Model for OfHistory<'_> {
    type Op = ();
    type State = NodeId;

    fn parse(&self, _: &str, _: &[Value], _: Option<&Value>) -> Result<(), String> {
        Ok(())
    }

    fn initial(&self) -> NodeId {
        Tree::ROOT
    }

    fn step(&self, node: &mut NodeId, (): &(), step: &mut Step<'_>) -> Result<(), Refusal> {
        let (Self(oracle, history), op) = (self, step.operation());
        let operations = &oracle.plan.description.operations;
        let operation = operations.iter().position(|it| it.name == history.name_of(op));
        let request = Request {
            thread: history.thread_of(op),
            operation: operation.expect("the harness made this call"),
            args: history.args_of(op).iter().filter_map(Value::as_int).collect(),
        };
        let mut answers = oracle.answers(*node, &request);
        answers.retain(|(result, _)| history.result_of(op).is_none_or(|seen| seen == result));
        step.require(!answers.is_empty())?;
        *node = answers[step.choose(answers.len())].1;
        Ok(())
    }
}

/// Gives `plan` the model that runs its structure, if that is its specification.
pub(super) fn resolve(plan: Plan, run_alone: RunAlone, can_choose: bool) -> Plan {
    if !plan.description.specification.is_itself {
        return plan;
    }
    let mut description = (*plan.description).clone();
    let (shared, tree) = (Arc::new(plan.clone()), Mutex::default());
    let oracle = Arc::new(Oracle { plan: shared, run_alone, can_choose, tree });
    let other = Arc::clone(&oracle);
    description.specification = Specification {
        check: Arc::new(move |history| {
            check_with(history, &OfHistory(&oracle, history), &Options::default())
        }),
        standstill: Arc::new(move |history| standstill_with(history, &OfHistory(&other, history))),
        ..description.specification
    };
    Plan { description: Arc::new(description), ..plan }
}
