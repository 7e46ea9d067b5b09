"""Adam, for the small networks that training fits in NumPy."""

import numpy as np

Tensors = dict[str, np.ndarray]
WARM_UP = 50  # steps; the first ones know little of the gradients' sizes, and would undo a trained start


class Adam:
    def __init__(self, parameters: Tensors, decay: float = 0.0) -> None:
        self.parameters, self.decay, self._count = parameters, decay, 0
        self._means = {name: np.zeros_like(value) for name, value in parameters.items()}
        self._squares = {name: np.zeros_like(value) for name, value in parameters.items()}

    def step(self, gradients: Tensors, rate: float) -> None:
        """Move the parameters in place."""
        self._count += 1
        rate *= min(self._count / WARM_UP, 1)
        size = rate * (1 - 0.99**self._count) ** 0.5 / (1 - 0.9**self._count)
        for name, gradient in gradients.items():
            mean, square, value = self._means[name], self._squares[name], self.parameters[name]
            # The small constants keep an idle parameter's averages out of the slow subnormal range.
            mean += 0.1 * (gradient + 1e-20 - mean)
            square += 0.01 * (gradient * gradient + 1e-16 - square)
            value -= size * mean / np.sqrt(square) + (rate * self.decay) * value
