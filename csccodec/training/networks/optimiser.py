"""Adam and SOAP, for the small networks that training fits in NumPy."""

import numpy as np

Tensors = dict[str, np.ndarray]
WARM_UP = 50  # steps; the first ones know little of the gradients' sizes, and would undo a trained start


class Adam:
    def __init__(self, parameters: Tensors) -> None:
        self.parameters, self._count = parameters, 0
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
            value -= size * mean / np.sqrt(square)


class Soap:
    """Adam in the eigenbasis of each matrix's gradient covariances (Vyas et al., 2024).

    A context network's inputs are strongly correlated, and plain Adam takes several times as long over them.
    """

    REFRESH = 25  # steps between eigendecompositions
    WIDEST = 256  # a longer side keeps its own basis

    def __init__(self, parameters: Tensors, decay: float = 0.0) -> None:
        self.parameters, self.decay, self._count = parameters, decay, 0
        self._means = {name: np.zeros_like(value) for name, value in parameters.items()}
        self._squares = {name: np.zeros_like(value) for name, value in parameters.items()}
        self._covariances: dict[tuple[str, int], np.ndarray] = {}
        self._bases: dict[tuple[str, int], np.ndarray] = {}

    def step(self, gradients: Tensors, rate: float) -> None:
        """Move the parameters in place. They are matrices, or stacks of them."""
        self._count += 1
        rate *= min(self._count / WARM_UP, 1)
        size = rate * (1 - 0.99**self._count) ** 0.5 / (1 - 0.95**self._count)
        for name, gradient in gradients.items():
            self._follow(name, gradient)
            mean, square, value = self._means[name], self._squares[name], self.parameters[name]
            mean += 0.05 * (gradient + 1e-20 - mean)
            square += 0.01 * (np.square(self._rotated(name, gradient)) + 1e-14 - square)
            move = (self._rotated(name, mean) / np.sqrt(square)).clip(-3, 3)
            value -= size * self._rotated(name, move, back=True) + (rate * self.decay) * value

    def _follow(self, name: str, gradient: np.ndarray) -> None:
        for side, matrix in enumerate((gradient, gradient.swapaxes(-1, -2))):
            if not 1 < matrix.shape[-2] <= self.WIDEST:
                continue
            key, product = (name, side), matrix @ matrix.swapaxes(-1, -2)
            covariance = self._covariances.setdefault(key, product)
            covariance += 0.01 * (product + 1e-20 - covariance)
            if key not in self._bases or self._count % self.REFRESH == 0 or self._count < 8:
                self._bases[key] = np.linalg.eigh(covariance)[1]

    def _rotated(self, name: str, matrix: np.ndarray, back: bool = False) -> np.ndarray:
        if (left := self._bases.get((name, 0))) is not None:
            matrix = (left if back else left.swapaxes(-1, -2)) @ matrix
        if (right := self._bases.get((name, 1))) is not None:
            matrix = matrix @ (right.swapaxes(-1, -2) if back else right)
        return matrix
