//! A list of operations on streams of small matrices, and the parameters that they use.
//!
//! Every value is a matrix that is renewed each frame. An operation may read earlier frames of a value, never later
//! ones. So the engine, which takes a frame at a time, gets the same result as the trainer, which takes hundreds.

use serde::Serialize;

/// Columns that [`Operation::MixRows`] treats alike.
pub const HEAD_COLUMNS: usize = 16;

/// What a parameter is for, which decides how it is stored, initialised and optimised.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Role {
    /// The matrix of a layer that many rows share.
    SharedMatrix,
    /// The matrix of a layer with one row. Each weight is used once a frame, so its size in memory is what costs.
    DenseMatrix,
    Bias,
    RowMixing,
    TimeTaps,
}

/// A row-major matrix of weights.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Parameter {
    pub role: Role,
    /// Its place among the network's parameters.
    pub index: usize,
    pub rows: usize,
    pub columns: usize,
    /// The size of its first values, against the usual one. A branch that starts small leaves its input as it is.
    pub initial_scale: f32,
}

/// The result of an operation, seen as a matrix.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Tensor {
    /// The operation's place in its graph.
    pub node: usize,
    pub rows: usize,
    pub columns: usize,
}

impl Tensor {
    /// Values in one frame.
    pub fn size(self) -> usize {
        self.rows * self.columns
    }

    /// The same values in another number of rows.
    pub fn reshaped(self, rows: usize) -> Self {
        Self {
            rows,
            columns: self.size() / rows,
            ..self
        }
    }
}

/// What is done to each result of a layer.
#[derive(Clone, Copy, Debug, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Activation {
    /// A negative one becomes zero.
    Relu,
    /// It is multiplied by its sigmoid.
    Silu,
}

/// `input · matrix + bias + residual`, and then any activation. Each row has its own bias.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Linear {
    pub input: Tensor,
    pub matrix: Parameter,
    pub bias: Parameter,
    pub residual: Option<Tensor>,
    pub activation: Option<Activation>,
}

/// One step of a graph.
#[derive(Clone, Copy, Debug, Serialize)]
#[serde(rename_all = "snake_case", tag = "kind", content = "fields")]
pub enum Operation {
    /// Filled in by the caller.
    Input,
    Linear(Linear),
    /// Scales each row to a mean square of 1.
    RmsNorm(Tensor),
    /// Each row, between the nearer halves of the rows before and after it.
    Patches(Tensor),
    /// Weighted sums of the rows, with another square matrix for each [`HEAD_COLUMNS`] columns, and a bias.
    MixRows {
        input: Tensor,
        matrices: Parameter,
        bias: Parameter,
    },
    /// Value by value.
    Multiply(Tensor, Tensor),
    /// A gated recurrent unit for each row. `gates` holds the input's share of the reset, update and candidate terms.
    Gru {
        gates: Tensor,
        recurrence: Parameter,
    },
    /// Each column's own filter over time. Row `age` of `taps` weighs the input of that many frames ago.
    TimeConvolution {
        input: Tensor,
        taps: Parameter,
    },
    Delay {
        input: Tensor,
        frames: usize,
    },
}

impl Operation {
    /// The results that it reads.
    pub fn inputs(&self) -> [Option<Tensor>; 2] {
        match *self {
            Self::Input => [None; 2],
            Self::Linear(layer) => [Some(layer.input), layer.residual],
            Self::Multiply(left, right) => [Some(left), Some(right)],
            Self::RmsNorm(input)
            | Self::Patches(input)
            | Self::MixRows { input, .. }
            | Self::Gru { gates: input, .. }
            | Self::TimeConvolution { input, .. }
            | Self::Delay { input, .. } => [Some(input), None],
        }
    }
}

/// An operation and its result.
#[derive(Clone, Debug, Serialize)]
pub struct Node {
    pub operation: Operation,
    pub output: Tensor,
    /// Earlier frames of the result that are still read.
    pub past_frames: usize,
}

/// Operations in the order in which they run.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Graph {
    pub nodes: Vec<Node>,
}

/// Choices for [`Builder::linear`].
#[derive(Clone, Copy)]
pub struct LinearOptions {
    pub residual: Option<Tensor>,
    pub activation: Option<Activation>,
    pub initial_scale: f32,
}

impl LinearOptions {
    pub const PLAIN: Self = Self {
        residual: None,
        activation: None,
        initial_scale: 1.0,
    };

    pub fn with(activation: Activation) -> Self {
        Self {
            activation: Some(activation),
            ..Self::PLAIN
        }
    }

    /// The end of a branch, which is added to `residual`.
    pub fn added_to(residual: Tensor) -> Self {
        Self {
            residual: Some(residual),
            activation: None,
            initial_scale: 0.3,
        }
    }
}

/// The parameters of a network, which its graphs share.
#[derive(Default)]
pub struct Parameters {
    pub list: Vec<Parameter>,
    /// One for each, such as `stage1.time0.output.bias`.
    pub names: Vec<String>,
}

/// Adds operations to a graph, and their parameters to the network's.
pub struct Builder<'a> {
    pub graph: Graph,
    parameters: &'a mut Parameters,
    /// The parts that the next parameter lies in, from the outermost.
    scopes: Vec<String>,
}

impl<'a> Builder<'a> {
    pub fn new(name: String, parameters: &'a mut Parameters) -> Self {
        Self {
            graph: Graph::default(),
            parameters,
            scopes: vec![name],
        }
    }

    /// Puts `name` into the name of each parameter that `build` adds.
    pub fn scope<T>(&mut self, name: &str, build: impl FnOnce(&mut Self) -> T) -> T {
        self.scopes.push(name.into());
        let built = build(self);
        self.scopes.pop();
        built
    }

    pub fn input(&mut self, rows: usize, columns: usize) -> Tensor {
        self.push(Operation::Input, rows, columns)
    }

    pub fn linear(&mut self, name: &str, input: Tensor, columns: usize, options: LinearOptions) -> Tensor {
        let linear = self.scope(name, |builder| Linear {
            input,
            matrix: builder.matrix("matrix", input, columns, options.initial_scale),
            bias: builder.parameter("bias", Role::Bias, [input.rows, columns], 0.0),
            residual: options.residual,
            activation: options.activation,
        });
        self.push(Operation::Linear(linear), input.rows, columns)
    }

    pub fn rms_norm(&mut self, input: Tensor) -> Tensor {
        self.push(Operation::RmsNorm(input), input.rows, input.columns)
    }

    pub fn patches(&mut self, input: Tensor) -> Tensor {
        self.push(Operation::Patches(input), input.rows, 2 * input.columns)
    }

    pub fn mix_rows(&mut self, input: Tensor) -> Tensor {
        let heads = input.columns / HEAD_COLUMNS;
        let matrices = self.parameter("mixing", Role::RowMixing, [heads * input.rows, input.rows], 1.0);
        let bias = self.parameter("mixing_bias", Role::Bias, [input.rows, input.columns], 0.0);
        self.push(Operation::MixRows { input, matrices, bias }, input.rows, input.columns)
    }

    pub fn multiply(&mut self, left: Tensor, right: Tensor) -> Tensor {
        self.push(Operation::Multiply(left, right), left.rows, left.columns)
    }

    /// A recurrent layer with `width` units in each row.
    pub fn gru(&mut self, input: Tensor, width: usize) -> Tensor {
        let gates = self.linear("gates", input, 3 * width, LinearOptions::PLAIN);
        let state_shape = Tensor {
            columns: width,
            ..input
        };
        let recurrence = self.matrix("recurrence", state_shape, 3 * width, 0.5);
        let state = self.push(Operation::Gru { gates, recurrence }, input.rows, width);
        self.keep_past(state, 1);
        state
    }

    /// A filter over this frame and the `past_frames` before it.
    pub fn time_convolution(&mut self, input: Tensor, past_frames: usize) -> Tensor {
        let taps = self.parameter("taps", Role::TimeTaps, [past_frames + 1, input.columns], 1.0);
        self.keep_past(input, past_frames);
        self.push(Operation::TimeConvolution { input, taps }, input.rows, input.columns)
    }

    pub fn delay(&mut self, input: Tensor, frames: usize) -> Tensor {
        self.keep_past(input, frames);
        self.push(Operation::Delay { input, frames }, input.rows, input.columns)
    }

    fn push(&mut self, operation: Operation, rows: usize, columns: usize) -> Tensor {
        let node = self.graph.nodes.len();
        let output = Tensor { node, rows, columns };
        self.graph.nodes.push(Node {
            operation,
            output,
            past_frames: 0,
        });
        output
    }

    fn keep_past(&mut self, tensor: Tensor, frames: usize) {
        let node = &mut self.graph.nodes[tensor.node];
        node.past_frames = node.past_frames.max(frames);
    }

    fn matrix(&mut self, name: &str, input: Tensor, columns: usize, initial_scale: f32) -> Parameter {
        let role = if input.rows == 1 {
            Role::DenseMatrix
        } else {
            Role::SharedMatrix
        };
        self.parameter(name, role, [input.columns, columns], initial_scale)
    }

    fn parameter(&mut self, name: &str, role: Role, [rows, columns]: [usize; 2], initial_scale: f32) -> Parameter {
        let parameter = Parameter {
            role,
            index: self.parameters.list.len(),
            rows,
            columns,
            initial_scale,
        };
        self.parameters.list.push(parameter);
        self.parameters.names.push(format!("{}.{name}", self.scopes.join(".")));
        parameter
    }
}
