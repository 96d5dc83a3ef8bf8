//! The scan order: each block after those that feed it, and otherwise as in the file.
//!
//! A loop of wires is cut at a feedback pin if it has one, and else at the wire that returns to its
//! first block in the file. Nothing here recurses, so chains may be of any length.

use super::wiring::{Action, Address, Wiring};
use crate::{Role, slot::Slot};
use std::{cmp::Reverse, collections::BinaryHeap};

#[derive(Clone, Copy)]
struct Edge {
    from: usize,
    to: usize,
    /// The first to go if it lies in a loop.
    yields: bool,
}

/// Edges sorted by where they begin.
struct Graph {
    edges: Vec<Edge>,
    starts: Vec<usize>,
}

impl Graph {
    fn new(nodes: usize, mut edges: Vec<Edge>) -> Self {
        edges.sort_by_key(|edge| (edge.from, edge.to));
        let mut starts = vec![0; nodes + 1];
        edges.iter().for_each(|edge| starts[edge.from + 1] += 1);
        (0..nodes).for_each(|node| starts[node + 1] += starts[node]);
        Self { edges, starts }
    }

    fn nodes(&self) -> usize {
        self.starts.len() - 1
    }

    fn leaving(&self, node: usize) -> &[Edge] {
        &self.edges[self.starts[node]..self.starts[node + 1]]
    }

    fn filtered(&self, keep: impl Fn(&Edge) -> bool) -> Self {
        Self::new(self.nodes(), self.edges.iter().copied().filter(keep).collect())
    }

    /// Searches depth first from each root in turn, and lists every node, as it is finished, with
    /// the root that reached it.
    fn search(&self, roots: impl Iterator<Item = usize>) -> Vec<(usize, usize)> {
        let mut seen = vec![false; self.nodes()];
        let mut finished = Vec::with_capacity(self.nodes());
        let mut path = Vec::new();
        for root in roots {
            if !std::mem::replace(&mut seen[root], true) {
                path.push((root, self.leaving(root).iter()));
            }
            while let Some((node, rest)) = path.last_mut() {
                if let Some(edge) = rest.find(|edge| !seen[edge.to]) {
                    seen[edge.to] = true;
                    path.push((edge.to, self.leaving(edge.to).iter()));
                } else {
                    finished.push((*node, root));
                    path.pop();
                }
            }
        }
        finished
    }

    /// A label for each node, the same for those that share a loop (Kosaraju's method).
    fn loops(&self) -> Vec<usize> {
        let turn = |edge: &Edge| Edge { from: edge.to, to: edge.from, ..*edge };
        let reversed = Self::new(self.nodes(), self.edges.iter().map(turn).collect());
        let finished = self.search(0..self.nodes());
        let mut labels = vec![0; self.nodes()];
        for (node, root) in reversed.search(finished.iter().rev().map(|(node, _)| *node)) {
            labels[node] = root;
        }
        labels
    }

    fn without_loops(&self) -> Self {
        let labels = self.loops();
        let firm = self.filtered(|edge| !edge.yields || labels[edge.from] != labels[edge.to]);
        let labels = firm.loops();
        let is_inside = |edge: &Edge| labels[edge.from] == labels[edge.to];
        let mut finish = vec![0; self.nodes()];
        for (at, (node, _)) in firm.filtered(is_inside).search(0..self.nodes()).iter().enumerate() {
            finish[*node] = at;
        }
        // Only an edge that closes a loop ends at a node which is finished no sooner.
        firm.filtered(|edge| !is_inside(edge) || finish[edge.to] < finish[edge.from])
    }

    fn sorted(&self) -> Vec<usize> {
        let mut waiting_for = vec![0usize; self.nodes()];
        self.edges.iter().for_each(|edge| waiting_for[edge.to] += 1);
        let free = (0..self.nodes()).filter(|node| waiting_for[*node] == 0);
        let mut ready: BinaryHeap<_> = free.map(Reverse).collect();
        let mut order = Vec::with_capacity(self.nodes());
        while let Some(Reverse(node)) = ready.pop() {
            order.push(node);
            for edge in self.leaving(node) {
                waiting_for[edge.to] -= 1;
                if waiting_for[edge.to] == 0 {
                    ready.push(Reverse(edge.to));
                }
            }
        }
        order
    }
}

impl Wiring<'_, '_> {
    /// The blocks of each task in turn.
    pub fn schedule(&mut self) -> Vec<usize> {
        let blocks = &self.drafts.blocks;
        let mut edges = Vec::new();
        let mut is_gate = vec![false; blocks.len()];
        for bound in &self.bound {
            if let Action::Group(members) = &bound.action {
                is_gate[bound.block] = true;
                edges.extend(members.iter().map(|to| Edge {
                    from: bound.block,
                    to: *to,
                    yields: false,
                }));
            }
        }
        let gates = edges.clone();
        for connection in &self.connections {
            if let (Address::Pin(from, source), Address::Pin(to, pin)) = (connection.from, connection.to)
                && blocks[from].source.task == blocks[to].source.task
                && !blocks[to].shape.block_type.late
                // A constant is the same before and after its block has run.
                && (!matches!(blocks[from].shape.pin(source).role, Role::Input | Role::Parameter)
                    || blocks[from].slots[usize::from(source)].has(Slot::WIRED))
            {
                let pin = blocks[to].shape.pin(pin);
                let yields = pin.is_feedback || pin.role == Role::Link || is_gate[to];
                edges.push(Edge { from, to, yields });
            }
        }
        let mut order = Graph::new(blocks.len(), edges).without_loops().sorted();
        order.sort_by_key(|block| blocks[*block].source.task);

        let mut place = vec![0; order.len()];
        order.iter().enumerate().for_each(|(at, block)| place[*block] = at);
        for gate in gates.iter().filter(|gate| place[gate.to] <= place[gate.from]) {
            let member = &self.drafts.blocks[gate.to].source.name;
            let message = format!("its group holds `{member}`, which leads back to this block");
            self.drafts.blocks[gate.from].report(None, message, self.diagnostics);
        }
        order
    }
}
