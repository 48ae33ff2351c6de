//! The format of the cache's files: a header, a checksum for each block of each section, and the
//! sections.
//!
//! A file never leaves the server that wrote it, so numbers are in the machine's byte order, and a
//! new format needs only a new `MAGIC`.

use graph_model::change::Version;

/// The sections of a snapshot. A `*Starts` section has one entry more than it has lists or texts.
///
/// Nodes are numbered by label set and key. With [sorted lists](crate::Layout), edges are numbered by
/// label, source, target and key. Without them the sections from `OutEdges` on are empty, and edges
/// are numbered by source and key.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Section {
    VertexKeys,
    /// The vertices' keys as they rise, and the node of each.
    SortedKeys,
    KeyOrder,
    /// Where in `SortedKeys` the keys with the same high bits start.
    KeyBucketStarts,
    /// Each node's place in id order.
    IdRanks,
    IdStarts,
    IdText,
    VertexLabelSets,
    /// The first node of each label set.
    SetNodeStarts,
    LabelSetStarts,
    /// A set's labels each end in a NUL, which no label holds.
    LabelSetText,
    EdgeLabelStarts,
    EdgeLabelText,
    EdgeKeys,
    /// Each node's edges of all labels, in key order.
    OutStarts,
    OutEnds,
    OutLabels,
    InStarts,
    InEnds,
    InLabels,
    InEdges,
    /// A number for each edge, if the snapshot's maker gave any.
    Weights,
    /// Words that the snapshot's maker has added for itself.
    Metadata,
    OutEdges,
    EdgeSources,
    /// Also the far ends of the outgoing lists that are sorted by neighbour.
    EdgeTargets,
    /// The incoming lists that are sorted by neighbour.
    SortedInEnds,
    SortedInEdges,
    /// A [`LabelEntry`] for each edge label.
    LabelDirectory,
    LabelOffsets,
    /// The nodes of those labels' lists that are kept in the sparse form.
    LabelNodes,
    /// A [`ConnectionEntry`] for each (label, source set, target set), in that order.
    Connections,
}

/// For each side, the three words of a [`SlotLayout`](crate::slots::SlotLayout) and a position in
/// `LabelOffsets`.
pub(crate) type LabelEntry = [[u32; 4]; 4];
/// The row of a [`LabelEntry`] that holds the label's first edge and how many loops it has.
pub(crate) const LABEL_FACTS: usize = 2;

/// The label above the number of edges, the source set above the target set, and the bits of the two
/// sums of squared degrees.
pub(crate) type ConnectionEntry = [u64; 4];

pub(crate) const SECTIONS: usize = Section::Connections as usize + 1;
pub(crate) const BLOCK_BYTES: usize = 16 * 1024;
pub(crate) const ALIGNMENT: usize = 8;

const MAGIC: u64 = u64::from_le_bytes(*b"graphcs3");
const FIELDS: usize = 10;
const WORDS: usize = FIELDS + SECTIONS + 1;
pub(crate) const HEADER_BYTES: usize = WORDS * size_of::<u64>();

/// Which graph a snapshot is of, and at which point of its history.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Origin {
    pub epoch: u128,
    /// Tells apart copies of one graph, such as a restored dump and the original.
    pub storage: u64,
    pub version: Version,
    /// The version's commit time, which tells it from one of the same number that a crash has undone.
    pub commit_time: i64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum FileKind {
    Snapshot = 1,
    Property,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Header {
    pub origin: Origin,
    /// A hash of a snapshot's origin and content. A property's file has that of its snapshot.
    pub identity: u64,
    pub(crate) kind: FileKind,
    /// A key's bucket is its distance from the first of these, shifted right by the second.
    pub(crate) key_radix: (i64, u32),
    /// In bytes.
    pub(crate) lengths: [usize; SECTIONS],
}

impl Header {
    pub(crate) fn encode(&self) -> Vec<u8> {
        let origin = self.origin;
        let fields: [u64; FIELDS] = [
            MAGIC,
            self.kind as u64,
            (origin.epoch >> 64) as u64,
            origin.epoch as u64,
            origin.storage,
            origin.version.0 as u64,
            origin.commit_time as u64,
            self.identity,
            self.key_radix.0 as u64,
            self.key_radix.1.into(),
        ];
        let words = fields.into_iter().chain(self.lengths.map(|at| at as u64));
        let mut bytes: Vec<u8> = words.flat_map(u64::to_ne_bytes).collect();
        bytes.extend(u64::from(crc32fast::hash(&bytes)).to_ne_bytes());
        bytes
    }

    /// Reads the start of a file; `None` if that is damaged, or of another format or kind.
    pub(crate) fn decode(bytes: &[u8], kind: FileKind) -> Option<Self> {
        let (words, _) = bytes.get(..HEADER_BYTES)?.as_chunks();
        let words: [u64; WORDS] = std::array::from_fn(|at| u64::from_ne_bytes(words[at]));
        let [
            magic,
            stored_kind,
            high,
            low,
            storage,
            version,
            commit_time,
            identity,
            first_key,
            shift,
            lengths @ ..,
            sum,
        ] = words;
        let summed = &bytes[..HEADER_BYTES - size_of::<u64>()];
        let fits = |length: &u64| *length <= (usize::MAX / (4 * SECTIONS)) as u64;
        let is_valid = (magic, stored_kind) == (MAGIC, kind as u64)
            && sum == u64::from(crc32fast::hash(summed))
            && shift < u64::BITS.into()
            && lengths.iter().all(fits);
        is_valid.then(|| Self {
            origin: Origin {
                epoch: u128::from(high) << 64 | u128::from(low),
                storage,
                version: Version(version as i64),
                commit_time: commit_time as i64,
            },
            identity,
            kind,
            key_radix: (first_key as i64, shift as u32),
            lengths: lengths.map(|length| length as usize),
        })
    }

    pub fn vertex_count(&self) -> usize {
        self.lengths[Section::VertexKeys as usize] / size_of::<i64>()
    }

    pub fn edge_count(&self) -> usize {
        self.lengths[Section::EdgeKeys as usize] / size_of::<i64>()
    }

    /// Whether the snapshot can give a columnar view.
    pub fn has_sorted_lists(&self) -> bool {
        self.lengths[Section::EdgeSources as usize] / size_of::<u32>() == self.edge_count()
    }

    /// The length of the whole file.
    pub fn file_bytes(&self) -> usize {
        self.places()[SECTIONS].byte
    }

    /// Where each section starts, and where the last one ends.
    pub(crate) fn places(&self) -> [Place; SECTIONS + 1] {
        let blocks = self.lengths.map(|length| length.div_ceil(BLOCK_BYTES));
        let checksums = blocks.iter().sum::<usize>() * size_of::<u32>();
        let byte = HEADER_BYTES + checksums.next_multiple_of(ALIGNMENT);
        let mut places = [Place { byte, block: 0 }; SECTIONS + 1];
        for section in 0..SECTIONS {
            places[section + 1] = Place {
                byte: places[section].byte + self.lengths[section].next_multiple_of(ALIGNMENT),
                block: places[section].block + blocks[section],
            };
        }
        places
    }
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Place {
    pub byte: usize,
    pub block: usize,
}

impl From<Section> for usize {
    fn from(section: Section) -> Self {
        section as Self
    }
}
