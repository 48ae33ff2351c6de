//! Places vertices so that their distance on the page follows their distance in the graph.
//!
//! This is stress minimisation by gradient descent over pairs, with a shrinking step. Nothing is
//! random, so a graph always gives the same picture.

use std::collections::VecDeque;

pub type Point = [f64; 2];

/// The length of an edge in a sparse graph, and the least distance between two vertices.
const EDGE: f64 = 150.0;
pub const GAP: f64 = 64.0;
const ROUNDS: i32 = 30;
const GOLDEN_ANGLE: f64 = 2.399_963;

pub fn place(count: usize, links: &[(usize, usize)]) -> Vec<Point> {
    let spiral = |index: usize| {
        let (radius, angle) = ((index as f64).sqrt(), index as f64 * GOLDEN_ANGLE);
        [radius * angle.cos(), radius * angle.sin()]
    };
    let mut points: Vec<Point> = (0..count).map(spiral).collect();
    let mut pairs = hops(count, links);
    // Taken in the order of their vertices, the pairs would drag the picture one way.
    pairs.sort_by_cached_key(|&(a, b, _)| {
        ((a * count + b) as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15)
    });
    let longest = pairs.iter().map(|pair| pair.2).fold(1.0, f64::max);
    for round in 0..ROUNDS {
        let first = longest * longest;
        let step = first * (0.02 / first).powf(f64::from(round) / f64::from(ROUNDS - 1));
        for &(a, b, hops) in &pairs {
            pull(&mut points, (a, b), hops, (step / (hops * hops)).min(1.0));
        }
    }
    // A dense graph is few hops across, and needs longer edges to have room.
    let spread = points
        .iter()
        .flat_map(|a| points.iter().map(move |b| distance(*a, *b)));
    let across = spread.fold(1.0, f64::max);
    let scale = EDGE.max(1.6 * GAP * (count as f64).sqrt() / across);
    for coordinate in points.iter_mut().flatten() {
        *coordinate *= scale;
    }
    separate(&mut points, &pairs);
    points
}

pub fn distance([ax, ay]: Point, [bx, by]: Point) -> f64 {
    ((ax - bx).powi(2) + (ay - by).powi(2)).sqrt()
}

/// Each pair with the edges between them. Unconnected ones count as a little beyond the farthest.
fn hops(count: usize, links: &[(usize, usize)]) -> Vec<(usize, usize, f64)> {
    let mut neighbours = vec![Vec::new(); count];
    for &(a, b) in links {
        neighbours[a].push(b);
        neighbours[b].push(a);
    }
    let mut pairs = Vec::new();
    for start in 0..count {
        let mut depths = vec![None; count];
        depths[start] = Some(0_u32);
        let mut queue = VecDeque::from([(start, 0)]);
        while let Some((vertex, depth)) = queue.pop_front() {
            for &next in &neighbours[vertex] {
                if depths[next].is_none() {
                    depths[next] = Some(depth + 1);
                    queue.push_back((next, depth + 1));
                }
            }
        }
        pairs.extend((0..start).map(|other| (other, start, depths[other])));
    }
    let farthest = pairs.iter().filter_map(|pair| pair.2).max().unwrap_or(0);
    let apart = 1.0 + f64::from(farthest).sqrt();
    let pairs = pairs.into_iter();
    pairs
        .map(|(a, b, hops)| (a, b, hops.map_or(apart, f64::from)))
        .collect()
}

/// Moves two points by a share of what it takes to make their distance the wanted one.
fn pull(points: &mut [Point], (a, b): (usize, usize), wanted: f64, share: f64) {
    if distance(points[a], points[b]) < 1e-6 {
        points[a][0] += 1e-3;
    }
    let length = distance(points[a], points[b]);
    let factor = share * (length - wanted) / (2.0 * length);
    let shift = [0, 1].map(|axis| factor * (points[a][axis] - points[b][axis]));
    points[a] = [0, 1].map(|axis| points[a][axis] - shift[axis]);
    points[b] = [0, 1].map(|axis| points[b][axis] + shift[axis]);
}

fn separate(points: &mut [Point], pairs: &[(usize, usize, f64)]) {
    for _ in 0..200 {
        let mut moved = false;
        for &(a, b, _) in pairs {
            if distance(points[a], points[b]) < GAP {
                pull(points, (a, b), 1.1 * GAP, 1.0);
                moved = true;
            }
        }
        if !moved {
            return;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_is_drawn_stretched_out() {
        let links: Vec<_> = (0..9).map(|index| (index, index + 1)).collect();
        let points = place(10, &links);
        assert!(distance(points[0], points[9]) > 8.0 * EDGE);
    }

    #[test]
    fn no_two_vertices_overlap_in_a_star_a_clique_or_a_graph_without_edges() {
        let star = (1..120).map(|leaf| (0, leaf)).collect();
        let clique = (0..120)
            .flat_map(|a| (0..=a).map(move |b| (a, b)))
            .collect();
        for links in [star, clique, Vec::new()] {
            let points = place(120, &links);
            for (index, a) in points.iter().enumerate() {
                assert!(points[..index].iter().all(|b| distance(*a, *b) >= GAP));
            }
        }
    }
}
